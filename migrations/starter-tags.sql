-- #Comments: keep
-- #Dependencies: tags

-- #Deploy:
INSERT INTO tags (name) VALUES ('news'), ('how-to'), ('café');

-- #Verify:
SELECT '#FAIL' WHERE (SELECT count(*) FROM tags WHERE name IN ('news', 'how-to', 'café')) < 3;

-- #Revert:
DELETE FROM tags WHERE name IN ('news', 'how-to', 'café');
