PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE items (id integer PRIMARY KEY, price integer);
INSERT INTO items VALUES(1,300);
CREATE TABLE logs (id integer);
CREATE VIEW gomisql_2_seed AS SELECT 'gomisql 1 done 2_seed' AS receipt;
CREATE VIEW gomisql_cents AS SELECT 'gomisql 1 done cents' AS receipt;
COMMIT;
