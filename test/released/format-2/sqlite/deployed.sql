PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE items (id integer PRIMARY KEY, price integer);
INSERT INTO items VALUES(1,600);
CREATE VIEW gomisql_squashed_cents AS SELECT 'gomisql 1 done squashed-cents 1_items@155c2eb6b0f4 2_seed@eb60fe501e53 cents@4b6011734cda' AS receipt;
CREATE VIEW gomisql_no_logs AS SELECT 'gomisql 1 done no-logs squashed-cents@811ed4872997:logs' AS receipt;
CREATE VIEW gomisql_double AS SELECT 'gomisql 1 done double' AS receipt;
COMMIT;
