-- #Once: first-event
-- #Dependencies: audit
-- #Deploy:
INSERT INTO audit.events VALUES (1);

-- #Revert:
DELETE FROM audit."events" WHERE "id" = 1;
