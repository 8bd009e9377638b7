-- #Dependencies: items
-- #Always: changed
-- #Deploy:
DROP VIEW IF EXISTS prices;
CREATE VIEW prices AS SELECT price FROM items;
