// A history with most kinds of change, as Deploys alone.
import { ORACLE_SERVER } from './programs.js';

const SEQUENCE = ORACLE_SERVER ? '' : 'CREATE SEQUENCE tickets;\n';

const common = {
  people:
    "CREATE TABLE people (id integer PRIMARY KEY, name varchar(40) NOT NULL, fax varchar(9), born date, CHECK (name <> ''));\nCREATE INDEX people_born ON people (born);",
  pets: 'CREATE TABLE pets (id integer PRIMARY KEY, owner integer, FOREIGN KEY (owner) REFERENCES people (id));',
  nick: "ALTER TABLE people ADD COLUMN nick varchar(20) DEFAULT 'it''s';\nUPDATE people SET nick = name;",
  seed: "INSERT INTO people (id, name) VALUES (1, 'Zoë; \"O''Hara\"'), (2, 'two\nlines');",
  view: 'CREATE VIEW z_named AS SELECT id, name FROM people;\nCREATE VIEW a_named AS SELECT name FROM z_named;',
  'view-again': 'DROP VIEW a_named;\nCREATE VIEW a_named AS SELECT name, id + 1 AS following FROM z_named;',
  rename: 'ALTER TABLE pets RENAME TO animals;',
  'rename-column': 'ALTER TABLE people RENAME COLUMN nick TO alias;',
};

export const RICH = {
  sqlite: {
    ...common,
    trigger: 'CREATE TRIGGER touch AFTER INSERT ON animals BEGIN SELECT 1; END;',
    unindex: 'DROP INDEX people_born;',
    odd: 'CREATE TABLE "Odd name" ("select" text COLLATE NOCASE UNIQUE, twice AS ("select" || \'x\'), data blob);\nCREATE VIRTUAL TABLE search USING fts5(body);',
  },
  // It alters no table that has an index or a foreign key.
  duckdb: {
    ...common,
    people:
      "CREATE TABLE people (id integer PRIMARY KEY, name varchar NOT NULL, fax varchar, born date, CHECK (name <> ''));",
    pets: 'CREATE TABLE pets (id integer PRIMARY KEY, owner integer);',
    keys: 'CREATE TABLE toys (pet integer REFERENCES animals (id), n integer);\nCREATE INDEX toys_n ON toys (n);',
    unindex: 'DROP INDEX toys_n;',
    macro: 'CREATE MACRO twice(n, times := 2) AS n * times;',
    'macro-again': 'CREATE OR REPLACE MACRO twice(n, times := 3) AS n * times;',
    widen: "ALTER TABLE people ALTER fax SET DEFAULT 'none';",
    odd: `CREATE SCHEMA "Odd";\nCREATE TYPE "Odd".mood AS ENUM ('sad', 'glad');\nCREATE SEQUENCE tickets;
CREATE TABLE "Odd"."Odd name" (id integer, "select" varchar COLLATE nocase UNIQUE, mood "Odd".mood, data blob, twice integer AS (id * 2));`,
  },
  postgres: {
    ...common,
    trigger:
      'CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NEW; END $$;\nCREATE TRIGGER touch BEFORE INSERT ON animals FOR EACH ROW EXECUTE FUNCTION touch();',
    'trigger-again':
      'CREATE OR REPLACE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.owner := 1; RETURN NEW; END $$;',
    unindex: 'DROP INDEX people_born;',
    widen: "ALTER TABLE people ALTER fax TYPE text, ALTER fax SET DEFAULT 'none';",
    odd: `CREATE SCHEMA "Odd";\nCREATE EXTENSION citext;\nCREATE TYPE "Odd".mood AS ENUM ('sad', 'it''s');\nCREATE SEQUENCE tickets;
CREATE TABLE "Odd"."Odd name" (id serial, "select" citext UNIQUE, mood "Odd".mood, twice integer GENERATED ALWAYS AS (id * 2) STORED);`,
  },
  mysql: {
    ...common,
    trigger:
      'DELIMITER //\nCREATE TRIGGER touch BEFORE INSERT ON animals FOR EACH ROW BEGIN SET NEW.owner = 1; END//\nCREATE PROCEDURE hello(n int) BEGIN SELECT n; END//',
    'trigger-again':
      'DROP PROCEDURE hello;\nDELIMITER //\nCREATE PROCEDURE hello(n int) BEGIN SELECT n; SELECT 2; END//',
    unindex: 'DROP INDEX people_born ON people;',
    widen: "ALTER TABLE people MODIFY fax varchar(99) DEFAULT 'none';",
    odd: SEQUENCE.concat(
      "CREATE TABLE `Odd name` (id integer AUTO_INCREMENT PRIMARY KEY, `select` enum('sad', 'it''s') UNIQUE, data blob, doc json, twice text AS (CONCAT(`select`, 'x')));",
    ),
  },
};

/** All of them as one script. */
export function richSchema(kind) {
  const closed = (sql) => (sql.includes('DELIMITER') ? `${sql}\nDELIMITER ;` : sql);
  return Object.values(RICH[kind]).map(closed).join('\n');
}
