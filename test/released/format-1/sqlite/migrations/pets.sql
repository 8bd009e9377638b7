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
--     SELECT 1 FROM sqlite_master WHERE type = 'index' AND name = 'users_email');
-- A constraint:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'users' AND instr(sql, 'users_email_set'));
-- A view:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = 'active_users');
-- A trigger:
--   SELECT '#FAIL' WHERE NOT EXISTS (
--     SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND name = 'users_touch');
-- An absence:
--   SELECT 1 FROM users WHERE 1=0;
--   SELECT '#FAIL' WHERE EXISTS (SELECT 1 FROM pragma_table_xinfo('users') WHERE name = 'fax');


-- #Revert:
DROP TABLE pets;

