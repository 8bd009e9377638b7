-- #Comments: keep
-- #Dependencies: users

-- #Deploy:
CREATE TABLE tags (
  name varchar(40) PRIMARY KEY,
  curator_id integer REFERENCES users (id)
);

-- #Verify:
SELECT name, curator_id FROM tags WHERE 1=0;

-- #Revert:
DROP TABLE tags;
