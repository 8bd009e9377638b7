-- Imported from goose: 1_items.sql
-- #Comments: keep
-- #Dependencies:
-- #Imported: goose 1

-- #Deploy:
CREATE TABLE items (id integer PRIMARY KEY, price integer);
CREATE TABLE logs (id integer);

-- #Verify:
SELECT 1 FROM items WHERE 1=0;
SELECT 1 FROM logs WHERE 1=0;
