-- #Comments: keep
-- #Dependencies: posts

-- #Deploy:
CREATE INDEX posts_by_date ON posts (published_on);

-- #Deploy [postgres]:
-- Without CONCURRENTLY, nobody could post while the index is built.
CREATE INDEX CONCURRENTLY posts_by_date ON posts (published_on);

-- #Verify [postgres]:
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_index WHERE indexrelid = to_regclass('posts_by_date') AND indisvalid);

-- #Verify [mysql]:
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM information_schema.statistics
  WHERE table_schema = DATABASE() AND table_name = 'posts' AND index_name = 'posts_by_date');

-- #Verify [sqlite]:
SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM sqlite_master WHERE type = 'index' AND name = 'posts_by_date');

-- #Verify [duckdb]:
SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM duckdb_indexes() WHERE index_name = 'posts_by_date');

-- #Revert:
DROP INDEX posts_by_date;

-- #Revert [mysql]:
DROP INDEX posts_by_date ON posts;
