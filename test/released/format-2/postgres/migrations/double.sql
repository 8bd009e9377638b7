-- #Once: double
-- #Dependencies: no-logs
-- #Deploy:
UPDATE items SET price = price * 2;
