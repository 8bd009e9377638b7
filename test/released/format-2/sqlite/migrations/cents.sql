-- #Once: squashed-cents
-- #Accept: no-revert
-- #Comments: keep
-- #Squashed: folder squashed-cents
-- #Squashed: files 1_items@155c2eb6b0f4 2_seed@eb60fe501e53 cents@4b6011734cda
-- #Squashed: receipts gomisql_2_seed gomisql_cents
-- #Squashed: needs gomisql_2_seed gomisql_cents
-- #Squashed: objects table:items table:logs

-- #Deploy:
CREATE TABLE items (id integer PRIMARY KEY, price integer);
CREATE TABLE logs (id integer);

INSERT INTO items (id, price) VALUES
  (1, 100);

-- #Verify:
SELECT 1 FROM items WHERE 1=0;
SELECT 1 FROM logs WHERE 1=0;
