// A schema with every kind of object, and a change by each clause of the grammar.
import { ORACLE_SERVER } from './programs.js';

export const BASE = {
  postgres: `CREATE TYPE mood AS ENUM ('sad');
CREATE DOMAIN code AS text CONSTRAINT code_set CHECK (VALUE <> '');
CREATE SEQUENCE tickets;
CREATE TABLE t (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, v varchar(9) CHECK (v IN ('a', 'b')),
  n integer NOT NULL CHECK (n BETWEEN 1 AND 9 AND n <> 5), note text);
CREATE TABLE pair (a integer, b integer);
CREATE UNIQUE INDEX t_n ON t (n);
CREATE INDEX t_some ON t ((n + 1)) WHERE v IN ('a', 'b');
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON t TO pg_monitor USING (v NOT IN ('a', 'b'));
GRANT SELECT ON t TO pg_monitor;
CREATE VIEW named AS SELECT id FROM t WHERE v IN ('a', 'b');
CREATE MATERIALIZED VIEW counted AS SELECT count(*) AS total FROM t;
CREATE FUNCTION f(integer, integer) RETURNS integer LANGUAGE sql IMMUTABLE AS 'SELECT $1 + $2';
CREATE AGGREGATE total(integer) (SFUNC = f, STYPE = integer, INITCOND = 0);
CREATE TRIGGER same BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();`,
  mysql: `CREATE TABLE t (id integer PRIMARY KEY, v varchar(9), n integer, KEY t_n (n), CONSTRAINT t_v CHECK (v IN ('a', 'b')));
CREATE TABLE pair (a integer, b integer);
CREATE TABLE days (day integer) PARTITION BY RANGE (day) (PARTITION early VALUES LESS THAN (10));
CREATE VIEW named AS SELECT id FROM t WHERE id > 0;
CREATE PROCEDURE p(n integer) SELECT n;
CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY DISABLE DO DELETE FROM t;
${ORACLE_SERVER ? 'CREATE INDEX t_sum ON t ((n + 1));' : 'CREATE SEQUENCE tickets;'}`,
  duckdb: `CREATE TYPE mood AS ENUM ('sad');
CREATE TYPE spot AS STRUCT(x integer);
CREATE SEQUENCE tickets;
CREATE TABLE t (id integer PRIMARY KEY, v varchar CHECK (v IN ('a', 'b')));
CREATE TABLE pair (a integer, b integer);
CREATE TABLE keyed (a integer UNIQUE, b integer REFERENCES t (id));
CREATE INDEX t_v ON t (v);
CREATE VIEW named AS SELECT id FROM t;
CREATE MACRO f(a, b := 1) AS a + b;`,
  sqlite: `CREATE TABLE t (id integer PRIMARY KEY, v varchar(9) CHECK (v IN ('a', 'b')));
CREATE TABLE pair (a integer, b integer);
CREATE TABLE keyed (a integer UNIQUE, b integer REFERENCES t (id));
CREATE INDEX t_v ON t (v);`,
};

export const REORDER = 'DROP TABLE pair; CREATE TABLE pair (b integer, a integer)';
const rekey = (columns) => `DROP TABLE keyed; CREATE TABLE keyed (${columns})`;
/** One a line. Each runs on what the one before it left, and must change the dump. */
export const CHANGES = {
  postgres: `ALTER POLICY own ON t TO PUBLIC
ALTER POLICY own ON t USING (true)
ALTER POLICY own ON t WITH CHECK (n > 0)
DROP POLICY own ON t; CREATE POLICY own ON t AS RESTRICTIVE USING (true) WITH CHECK (n > 0)
ALTER TABLE t FORCE ROW LEVEL SECURITY
GRANT INSERT ON t TO pg_monitor
GRANT INSERT ON t TO pg_monitor WITH GRANT OPTION
REVOKE ALL ON t FROM pg_monitor
GRANT UPDATE (note) ON t TO PUBLIC
GRANT USAGE ON SEQUENCE tickets TO PUBLIC
GRANT CREATE ON SCHEMA public TO PUBLIC
REVOKE EXECUTE ON FUNCTION f FROM PUBLIC
REVOKE USAGE ON TYPE mood FROM PUBLIC
ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO pg_monitor
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC
ALTER TABLE t REPLICA IDENTITY FULL
ALTER TABLE t REPLICA IDENTITY USING INDEX t_n
ALTER TABLE t CLUSTER ON t_n
ALTER TABLE t SET (toast.autovacuum_enabled = false)
ALTER TABLE t ALTER id SET CACHE 10
ALTER TABLE t ALTER note SET STORAGE EXTERNAL
ALTER TABLE t ALTER note SET COMPRESSION pglz
ALTER TABLE t ALTER note SET STATISTICS 500
ALTER TABLE t ALTER note SET (n_distinct = 5)
ALTER TABLE t DISABLE TRIGGER same
ALTER INDEX t_pkey SET (fillfactor = 50)
ALTER INDEX t_some ALTER COLUMN 1 SET STATISTICS 50
ALTER SEQUENCE tickets CACHE 5
ALTER SEQUENCE tickets AS integer
ALTER SEQUENCE tickets OWNED BY t.n
ALTER VIEW named SET (security_barrier)
ALTER VIEW named ALTER id SET DEFAULT 1
ALTER DOMAIN code RENAME CONSTRAINT code_set TO code_given
ALTER FUNCTION f SECURITY DEFINER
ALTER FUNCTION f SET search_path = public
CREATE OR REPLACE AGGREGATE total(integer) (SFUNC = f, STYPE = integer, INITCOND = 1)
CREATE RULE quiet AS ON DELETE TO named DO INSTEAD NOTHING
CREATE STATISTICS both_of ON v, n FROM t
ALTER STATISTICS both_of SET STATISTICS 50
CREATE OPERATOR ### (FUNCTION = f, LEFTARG = integer, RIGHTARG = integer)
CREATE CAST (mood AS integer) WITH INOUT
CREATE COLLATION plain FROM "C"
CREATE TEXT SEARCH CONFIGURATION words (COPY = simple)
ALTER TEXT SEARCH CONFIGURATION words DROP MAPPING FOR url
CREATE PUBLICATION feed
ALTER PUBLICATION feed ADD TABLE t
ALTER PUBLICATION feed SET (publish = 'insert')
CREATE FOREIGN DATA WRAPPER far; CREATE SERVER there FOREIGN DATA WRAPPER far
ALTER SERVER there OPTIONS (host 'x')
CREATE EXTENSION citext
CREATE SCHEMA extra
${['VIEW named', 'INDEX t_n', 'TYPE mood', 'FUNCTION f', 'SEQUENCE tickets', 'TRIGGER same ON t', 'POLICY own ON t', 'CONSTRAINT t_pkey ON t', 'MATERIALIZED VIEW counted', 'SCHEMA extra', 'COLLATION plain'].map((what) => `COMMENT ON ${what} IS 'x'`).join('\n')}`,
  mysql: `ALTER EVENT nightly ON SCHEDULE EVERY 2 DAY
ALTER EVENT nightly DO DELETE FROM pair
ALTER EVENT nightly ON COMPLETION PRESERVE
DROP EVENT nightly
ALTER TABLE days ADD PARTITION (PARTITION late VALUES LESS THAN (20))
ALTER TABLE days REORGANIZE PARTITION late INTO (PARTITION late VALUES LESS THAN (30))
ALTER TABLE days REMOVE PARTITIONING
ALTER TABLE t ALTER INDEX t_n ${ORACLE_SERVER ? 'INVISIBLE' : 'IGNORED'}
ALTER TABLE t DROP KEY t_n; ALTER TABLE t ADD KEY t_n (n) COMMENT 'x'
ALTER TABLE t MODIFY n integer INVISIBLE
ALTER TABLE t ROW_FORMAT = COMPACT
ALTER VIEW named AS SELECT id FROM t WHERE id > 0 WITH CHECK OPTION
ALTER PROCEDURE p COMMENT 'x'
ALTER PROCEDURE p READS SQL DATA
DROP PROCEDURE p; CREATE PROCEDURE p(INOUT n integer) READS SQL DATA COMMENT 'x' SELECT n
${ORACLE_SERVER ? 'ALTER TABLE t ALTER CHECK t_v NOT ENFORCED\nDROP INDEX t_sum ON t; CREATE INDEX t_sum ON t ((n + 2))' : 'ALTER SEQUENCE tickets INCREMENT 5'}`,
  duckdb: `${rekey('a integer UNIQUE, b integer')}
${rekey('a varchar COLLATE nocase UNIQUE, b integer')}
${rekey('a varchar UNIQUE, b integer DEFAULT (1)')}
${rekey('a varchar UNIQUE, b integer AS (1)')}
DROP INDEX t_v; CREATE UNIQUE INDEX t_v ON t (v)
CREATE OR REPLACE MACRO f(a, b := 2) AS a + b
CREATE OR REPLACE TYPE spot AS STRUCT(x bigint)
CREATE OR REPLACE TYPE mood AS ENUM ('sad', 'glad')
CREATE OR REPLACE VIEW named (number) AS SELECT id FROM t
CREATE SCHEMA extra`,
  sqlite: `${rekey('a integer UNIQUE ON CONFLICT REPLACE, b integer REFERENCES t (id)')}
${rekey('a integer UNIQUE, b integer REFERENCES t (id) DEFERRABLE INITIALLY DEFERRED')}
${rekey('a integer CONSTRAINT one UNIQUE, b integer REFERENCES t (id)')}
DROP INDEX t_v; CREATE INDEX t_v ON t (v DESC)`,
};
