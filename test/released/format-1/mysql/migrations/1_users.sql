-- Imported from dbmate: 1_users.sql
-- #Comments: keep
-- #Dependencies:

-- #Deploy:
CREATE TABLE users (id integer PRIMARY KEY, name varchar(40));

-- From 2_lower, which leaves no trace that a Verify could find:
UPDATE users SET name = lower(name);

-- #Verify:
SELECT 1 FROM users WHERE 1=0;

-- #Revert:
DROP TABLE users;
