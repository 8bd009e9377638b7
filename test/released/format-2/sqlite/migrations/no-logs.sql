-- #Supersedes: cents (logs)
-- #Once: no-logs
-- #Dependencies: cents
-- #Deploy:
DROP TABLE logs;
