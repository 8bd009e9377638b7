import type { Session } from '../../../core/client/session.ts';
import { framing } from '../../../core/databases/duckdb/framing.ts';
import { IN_DATABASE } from '../../../core/databases/duckdb/lookups.ts';
import { syntax } from '../../../core/databases/duckdb/syntax.ts';
import { stringsIn } from '../../../core/sql/text.ts';
import type { Kind, Query, Shape, Values } from '../../catalog/values.ts';
import { asSelect, fetchEach, newSeparators, readJson, toNumber } from '../../catalog/values.ts';

const KINDS: [RegExp, Kind][] = [
  [/^(?:U?(?:TINYINT|SMALLINT|INTEGER)|FLOAT|DOUBLE)$/, 'number'],
  [/^(?:U?(?:BIG|HUGE)INT|DECIMAL\([\d, ]+\))$/, 'exact'],
  [/^BOOLEAN$/, 'boolean'],
  [/^BLOB$/, 'bytes'],
  [/^JSON$/, 'any'],
];

/** Lists, structs and maps come as the text that DuckDB gives them. */
function shapeOf(type = ''): Shape {
  if (/^ENUM\(.*\)$/s.test(type)) return { kind: 'text', labels: stringsIn(type) };
  return { kind: KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'text' };
}

function decode(text: string, kind?: Kind): unknown {
  if (kind === 'boolean') return text === 'true';
  if (kind === 'number') return toNumber(text);
  if (kind !== 'bytes') return kind === 'any' ? readJson(text) : text;
  const bytes = text.replace(/\\x([0-9A-F]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1');
}

/** Empty for a statement that gives no rows. */
async function columnsOf(session: Session, query: Query): Promise<(Shape & { name: string })[]> {
  const select = query.statement.startsWith('FROM|VALUES') ? query.sql : asSelect(query, syntax);
  if (!select || (query.statement.kind === 'rows' && select === query.sql)) return [];
  const sql = `${framing.setup}SELECT to_json([column_name, column_type]) FROM (DESCRIBE ${select}\n);\n`;
  const rows = (await session.query(sql, 'ask for the types of the columns')).split('\n');
  return rows.map((row): string[] => JSON.parse(row)).map(([name = '', type]) => ({ name, ...shapeOf(type) }));
}

export const values: Values = {
  shapeOf: ({ traits }) => shapeOf(traits.type),
  viewColumns: {
    kind: 'column',
    from: `duckdb_columns WHERE ${IN_DATABASE} AND table_oid IN (SELECT view_oid FROM duckdb_views)`,
    schema: 'nullif(schema_name, current_schema())',
    table: 'table_name',
    name: 'column_name',
    traits: { type: 'data_type', nullable: "'true'" },
    notes: { position: 'column_index' },
  },
  currentSchema: 'current_schema()',
  bytes: (hex) => `from_hex('${hex}')`,
  defaultOf: () => 'DEFAULT',
  // Nothing tells how many rows a statement has changed, but no other process can come between the two.
  unlessChanged: (statement, select, rows) => `${select}\nWHERE NOT EXISTS (SELECT 1 FROM ${rows});\n${statement}`,

  async describe(session, query) {
    const { error } = await session.send(`PREPARE gomisql_routine AS ${query.sql}\n;\n`, { lenient: true });
    return error ? { error } : { columns: await columnsOf(session, query) };
  },

  async fetch(session, queries, limits) {
    const [field, record, nothing] = newSeparators();
    const setup = `.headers on\n.separator ${field} ${record}\n.nullvalue ${nothing}\n`;
    await session.query(setup, 'set up the client');
    return fetchEach(session, queries, limits, [record, field], async (output, query) => {
      const [head, ...rows] = output
        .split(record)
        .slice(0, -1)
        .map((row) => row.split(field));
      const described = await columnsOf(session, query);
      await session.query(setup, 'set up the client');
      const names = head ?? described.map(({ name }) => name);
      if (names.length === 0) return undefined;
      return {
        columns: names.map((name, at) => ({ name, kind: described[at]?.kind ?? 'text' })),
        rows: rows.map((row) => row.map((text, at) => (text === nothing ? null : decode(text, described[at]?.kind)))),
      };
    });
  },
};
