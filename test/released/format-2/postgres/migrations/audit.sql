-- #Dependencies: double
-- #Deploy:
CREATE SCHEMA audit;
CREATE TABLE audit.events (id integer);

-- #Verify:
SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM pg_namespace WHERE nspname = 'audit');
SELECT '#FAIL' WHERE NOT EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass('audit.events') AND relkind IN ('r', 'p', 'f'));

-- #Revert:
DROP TABLE audit.events;
DROP SCHEMA audit;
