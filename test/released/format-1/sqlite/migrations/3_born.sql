-- Imported from dbmate: 3_born.sql
-- #Comments: keep
-- #Dependencies: 2_lower

-- #Deploy:
ALTER TABLE users ADD COLUMN born date;

-- #Verify:
SELECT users.born FROM users WHERE 1=0;

-- #Revert:
ALTER TABLE users DROP COLUMN born;
