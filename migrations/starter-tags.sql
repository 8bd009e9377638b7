-- #Comments: keep
-- #Once: starter-tags
-- #Dependencies: tags

-- #Deploy:
INSERT INTO tags (name) VALUES ('news'), ('how-to'), ('café');

-- #Revert:
DELETE FROM tags WHERE name IN ('news', 'how-to', 'café');
