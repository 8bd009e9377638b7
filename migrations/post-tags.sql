-- #Comments: keep
-- #Dependencies: posts tags

-- #Deploy:
CREATE TABLE post_tags (
  post_id integer NOT NULL REFERENCES posts (id),
  tag varchar(40) NOT NULL REFERENCES tags (name),
  PRIMARY KEY (post_id, tag)
);

-- #Verify:
SELECT post_id, tag FROM post_tags WHERE 1=0;

-- #Revert:
DROP TABLE post_tags;
