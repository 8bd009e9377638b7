-- #Dependencies: cents
-- #Once: undone 89abcdef
-- #Deploy:
UPDATE items SET price = price * 2;
-- #Revert:
UPDATE items SET price = price / 2;
