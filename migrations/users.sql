-- #Comments: keep

-- #Deploy:
CREATE TABLE users (
  id integer PRIMARY KEY,
  email varchar(255) NOT NULL UNIQUE
);

-- #Verify:
SELECT id, email FROM users WHERE 1=0;

-- #Revert:
DROP TABLE users;
