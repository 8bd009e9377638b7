-- #Comments: keep
-- #Dependencies: 3_born

-- #Deploy:
CREATE TABLE pets (id integer PRIMARY KEY, owner integer);


-- #Verify:
SELECT 1 FROM pets WHERE 1=0;
-- It must fail before the Deploy and pass after it. An error, or a row with #FAIL, fails it.
-- A table:
--   SELECT 1 FROM users WHERE 1=0;
-- A column:
--   SELECT users.email FROM users WHERE 1=0;
-- A row:
--   SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM users WHERE email = 'admin@example.com');
-- An index:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM information_schema.statistics WHERE table_schema = DATABASE() AND table_name = 'users' AND index_name = 'users_email');
-- A constraint:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM information_schema.table_constraints WHERE table_schema = DATABASE() AND table_name = 'users' AND constraint_name = 'users_email_set');
-- A view:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM information_schema.views WHERE table_schema = DATABASE() AND table_name = 'active_users');
-- A function:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM information_schema.routines WHERE routine_schema = DATABASE() AND routine_name = 'user_count');
-- A trigger:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND trigger_name = 'users_touch');
-- An absence:
--   SELECT 1 FROM users WHERE 1=0;
--   SELECT '#FAIL' WHERE EXISTS (
--     SELECT 1 FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = 'users' AND column_name = 'fax');


-- #Revert:
DROP TABLE pets;

