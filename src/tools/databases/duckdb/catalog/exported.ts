// No catalog shows a macro's defaults, or what a type stands for. An export does.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/duckdb/syntax.ts';
import { GomisqlError } from '../../../../core/errors.ts';
import { Cursor } from '../../../../core/sql/cursor.ts';
import { tokenize } from '../../../../core/sql/tokens.ts';
import { temporaryFolder } from '../../../../core/system/files.ts';
import { type Catalog, objectsOf } from '../../../catalog/model.ts';
import { queryRows } from '../../../catalog/read.ts';

const { literal, identifier } = syntax;

export async function addExported(session: Session, catalog: Catalog): Promise<void> {
  const wanted = objectsOf(catalog, 'routine', 'type').filter(({ traits }) => !traits.labels);
  if (wanted.length === 0) return;
  const [[database, home] = []] = await queryRows(
    session,
    'SELECT to_json([current_database(), current_schema()]);\n',
    'read the schema',
  );
  // Some versions do not escape the labels of an enum, so the text cannot be cut at its semicolons.
  const statements = (await exportSchema(session, database ?? '')).split(/(?<=;)\n(?=CREATE |$)/).map((sql) => {
    const head = tokenize(sql.slice(0, sql.search(/ AS |$/)), syntax);
    return { sql: sql.replace(/(?<!;);+\s*$/, ''), keyword: head[1]?.key, ...new Cursor(head, 2).name() };
  });
  for (const { kind, schema = home, name, traits } of wanted) {
    const found = statements.find(
      (each) =>
        each.keyword === (kind === 'type' ? 'TYPE' : 'MACRO') &&
        each.name === name.toLowerCase() &&
        (each.qualifier || 'main') === schema?.toLowerCase(),
    );
    if (!found)
      throw new GomisqlError('unknown', `cannot read the schema: an export does not show the ${kind} ${name}`);
    traits[kind === 'type' ? 'base' : 'definition'] = found.sql;
  }
}

/**
 * Of an empty copy, so that no row is written out. From version 2 on, a table that refers to itself stops an export, so
 * the tables go first, the newest before those that it may refer to.
 */
async function exportSchema(session: Session, database: string): Promise<string> {
  const copy = `ATTACH ':memory:' AS gomisql_copy;
COPY FROM DATABASE ${identifier(database)} TO gomisql_copy (SCHEMA);
SELECT to_json([schema_name, table_name]) FROM duckdb_tables() WHERE database_name = 'gomisql_copy'
AND version() NOT LIKE 'v1.%' ORDER BY table_oid DESC;\n`;
  const drops = (await queryRows(session, copy, 'read the schema')).map(
    ([schema, table]) => `DROP TABLE gomisql_copy.${identifier(schema ?? '')}.${identifier(table ?? '')};\n`,
  );
  const folder = temporaryFolder('gomisql-export-');
  const sql = `${drops.join('')}EXPORT DATABASE gomisql_copy TO ${literal(folder)};
DETACH gomisql_copy;
SELECT to_json([content]) FROM read_text(${literal(join(folder, 'schema.sql'))});\n`;
  try {
    return (await queryRows(session, sql, 'read the schema'))[0]?.[0] ?? '';
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
