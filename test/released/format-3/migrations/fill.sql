-- #Dependencies: cents
-- #Once: fill 4567abcd
-- #Batch: items.id 2
-- #Deploy:
UPDATE items SET price = price + 1 WHERE id BETWEEN :'batch_first' AND :'batch_last';
SELECT '#FAIL' FROM gate WHERE id = :'batch_first';
