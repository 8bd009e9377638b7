import { lookups } from '../../client/postgres/lookups.ts';
import { postgresSyntax as syntax } from '../../migration/syntax/postgres.ts';
import type { SchemaDialect } from '../dialect.ts';
import { queries } from './catalog.ts';
import { dump } from './dump.ts';
import { hazards } from './hazards.ts';
import { undo } from './undo.ts';
import { values } from './values.ts';

const { identifier, literal } = syntax;

export const postgres: SchemaDialect = {
  syntax,
  lookups,
  queries,
  values,
  jsonArray: (expressions) => `to_json(ARRAY[${expressions.map((each) => `(${each})::text`).join(', ')}]::text[])`,
  textOf: ({ name }) => identifier(name),
  position: 'strpos',
  server: {
    create: (
      name,
    ) => `SELECT format('CREATE DATABASE %I TEMPLATE template0 ENCODING %L LC_COLLATE %L LC_CTYPE %L', ${literal(name)},
  pg_encoding_to_char(encoding), datcollate, datctype) FROM pg_database WHERE datname = current_database() \\gexec\n`,
    tune: (name) => `ALTER DATABASE ${identifier(name)} SET search_path FROM CURRENT;
ALTER DATABASE ${identifier(name)} SET synchronous_commit = off;
ALTER DATABASE ${identifier(name)} SET jit = off;\n`,
    drop: (
      name,
    ) => `SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE datname = ${literal(name)} AND usename = session_user;
DROP DATABASE IF EXISTS ${identifier(name)};\n`,
    enter: (name) => `\\connect ${name}\n`,
    grant: 'ALTER ROLE ... CREATEDB',
  },
  confinement: {
    outside:
      /\\(?:c|connect|i|ir|include|include_relative|o|out|w|write)\s|\\!|^(?:CREATE|ALTER|DROP)\s+(?:DATABASE|SUBSCRIPTION)\b|^(?:COMMENT|GRANT|REVOKE)\b[\s\S]*\bON\s+DATABASE\b|^\\?COPY\b[\s\S]*\b(?:PROGRAM\b|TO\s*')|\bdblink\w*\s*\(|^(?:CREATE\s+FOREIGN\s+TABLE|IMPORT\s+FOREIGN)\b/i,
    serverWide:
      /^(?:CREATE|ALTER|DROP)\s+(?:ROLE|USER(?!\s+MAPPING)|GROUP|TABLESPACE|SYSTEM)\b|^(?:GRANT|REVOKE)\b(?![\s\S]*\bON\b)[\s\S]*\b(?:TO|FROM)\b|^(?:REASSIGN|DROP)\s+OWNED\b/i,
    dynamic: /^(?:DO|CALL)\b|\\gexec/i,
  },
  undo,
  dropTables: (names) => `DROP TABLE ${names.join(', ')};`,
  dump,
  hazards,
};
