-- #Deploy:
CREATE TABLE items (id integer PRIMARY KEY, price integer);
CREATE TABLE gate (id integer PRIMARY KEY);
INSERT INTO items VALUES (1, 5), (2, 5), (3, 5), (4, 5), (5, 5), (6, 5);
INSERT INTO gate VALUES (3);
-- #Verify:
SELECT id FROM gate WHERE 1=0;
