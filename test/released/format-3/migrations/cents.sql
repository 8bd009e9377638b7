-- #Dependencies: items
-- #Once: cents 0123abcd
-- #Deploy:
UPDATE items SET price = price * 100;
