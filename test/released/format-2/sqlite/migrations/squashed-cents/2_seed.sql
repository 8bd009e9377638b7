-- Imported from goose: 2_seed.sql
-- #Comments: keep
-- #Dependencies: 1_items
-- #Imported: goose 2
-- #Once: 2_seed

-- #Deploy:
INSERT INTO items VALUES (1, 1);
