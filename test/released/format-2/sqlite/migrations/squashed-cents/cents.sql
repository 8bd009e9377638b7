-- #Once: cents
-- #Dependencies: 2_seed
-- #Deploy:
UPDATE items SET price = price * 100;
