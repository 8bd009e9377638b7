-- #Comments: keep
-- #Dependencies: users

-- #Deploy:
CREATE TABLE posts (
  id integer PRIMARY KEY,
  author_id integer NOT NULL REFERENCES users (id),
  title varchar(200) NOT NULL,
  published_on date
);

-- #Verify:
SELECT id, author_id, title, published_on FROM posts WHERE 1=0;

-- #Revert:
DROP TABLE posts;
