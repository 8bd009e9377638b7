-- #Supersedes: pets
-- #Comments: keep
-- #Dependencies: seed

-- #Deploy:
ALTER TABLE pets RENAME TO animals;


-- #Verify:
SELECT 1 FROM animals WHERE 1=0;
SELECT '#FAIL' WHERE EXISTS (
  SELECT 1 FROM pg_class c WHERE oid = to_regclass('pets') AND relkind IN ('r', 'p', 'f'));
-- It must fail before the Deploy and pass after it. An error, or a row with #FAIL, fails it.
-- A table:
--   SELECT 1 FROM users WHERE 1=0;
-- A column:
--   SELECT users.email FROM users WHERE 1=0;
-- A row:
--   SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM users WHERE email = 'admin@example.com');
-- An index:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM pg_index WHERE indexrelid = to_regclass('users_email') AND indisvalid);
-- A constraint:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM pg_constraint k WHERE conrelid = to_regclass('users') AND conname = 'users_email_set');
-- A view:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM pg_class c WHERE oid = to_regclass('active_users') AND relkind IN ('v', 'm'));
-- A function:
--   SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM pg_proc p WHERE oid = to_regproc('user_count'));
-- A trigger:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM pg_trigger g WHERE tgrelid = to_regclass('users') AND tgname = 'users_touch');
-- An absence:
--   SELECT 1 FROM users WHERE 1=0;
--   SELECT '#FAIL' WHERE EXISTS (
--     SELECT 1 FROM pg_attribute WHERE attrelid = to_regclass('users') AND attname = 'fax');


-- #Revert:
ALTER TABLE animals RENAME TO pets;

