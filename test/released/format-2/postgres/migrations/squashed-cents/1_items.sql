-- Imported from goose: 1_items.sql
-- #Comments: keep
-- #Dependencies:
-- #Imported: goose 1

-- #Deploy:
CREATE TABLE items (id integer PRIMARY KEY, price integer);
CREATE TABLE logs (id integer);

-- #Verify:
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass(quote_ident(current_schema) || '.items') AND relkind IN ('r', 'p', 'f'));
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass(quote_ident(current_schema) || '.logs') AND relkind IN ('r', 'p', 'f'));
