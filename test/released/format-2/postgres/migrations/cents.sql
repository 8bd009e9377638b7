-- #Once: squashed-cents
-- #Accept: no-revert
-- #Comments: keep
-- #Squashed: folder squashed-cents
-- #Squashed: files 1_items@f121c021db42 2_seed@e234d6316bf1 cents@2f962b45e511
-- #Squashed: receipts gomisql_2_seed gomisql_cents
-- #Squashed: needs gomisql_2_seed gomisql_cents
-- #Squashed: objects table:items table:logs

-- #Deploy:
CREATE TABLE items (
  id integer PRIMARY KEY,
  price integer
);

CREATE TABLE logs (
  id integer
);

INSERT INTO items (id, price) VALUES
  (1, 100);

-- #Verify:
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass(quote_ident(current_schema) || '.items') AND relkind IN ('r', 'p', 'f'));
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass(quote_ident(current_schema) || '.logs') AND relkind IN ('r', 'p', 'f'));
