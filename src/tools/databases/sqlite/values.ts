import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/sqlite/syntax.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { essence } from '../../../core/sql/mentions.ts';
import { stringsIn } from '../../../core/sql/text.ts';
import { objectsOf } from '../../catalog/model.ts';
import { asSelect, fetchEach, type Kind, type Query, toNumber, type Values } from '../../catalog/values.ts';

/** SQLite goes by parts of a type's name, and so do we. */
const KINDS: [RegExp, Kind][] = [
  [/big ?int|int8|dec|numeric/i, 'exact'],
  [/int|real|floa|doub|bool/i, 'number'],
  [/blob/i, 'bytes'],
  [/^(?:any)?$/i, 'any'],
];

const kindOf = (type = ''): Kind => KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'text';

const QUOTING = '.mode quote\n.separator ,\n.headers on\n';

/** What `.mode quote` prints: SQL literals, with commas between them. */
function* literalsIn(output: string): Generator<string[]> {
  let row: string[] = [];
  let start = 0;
  const edge = /[',\n]/g;
  for (let match = edge.exec(output); match; match = edge.exec(output)) {
    if (match[0] === "'") edge.lastIndex = output.indexOf("'", match.index + 1) + 1 || output.length;
    else {
      row.push(output.slice(start, match.index));
      start = match.index + 1;
      if (match[0] === ',') continue;
      yield row;
      row = [];
    }
  }
}

function decode(literal: string, kind: Kind = 'any'): unknown {
  if (literal === 'NULL') return null;
  if (literal[0] === "'") return literal.slice(1, -1).replaceAll("''", "'");
  if (literal.startsWith('unistr(')) return unescaped(`${decode(literal.slice('unistr('.length, -1))}`);
  if (/^X'/i.test(literal)) return Buffer.from(literal.slice(2, -1), 'hex');
  if (/^-?\d+$/.test(literal))
    return kind === 'exact' || !Number.isSafeInteger(Number(literal)) ? literal : Number(literal);
  if (literal.includes("'"))
    throw new GomisqlError('unknown', `cannot read what this sqlite3 printed: ${literal.slice(0, 40)}`);
  return kind === 'exact' ? `${toNumber(literal)}` : toNumber(literal);
}

/** Newer clients spell out control characters, and double each backslash beside them. */
function unescaped(text: string): string {
  return text.replace(/\\(?:u([0-9a-f]{4})|\\)/gi, (_, hex) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : '\\',
  );
}

/** The name and declared type of each column, where a view can show them. */
async function columnsOf(session: Session, query: Query): Promise<string[][]> {
  const select = asSelect(query, syntax);
  if (!select) return [];
  const { error, output } = await session.send(
    `CREATE TEMP VIEW gomisql_columns AS ${select}\n;\nSELECT name, type FROM pragma_table_info('gomisql_columns');\nDROP VIEW temp.gomisql_columns;\n`,
    { lenient: true, keep: Number.POSITIVE_INFINITY },
  );
  if (error) return [];
  return [...literalsIn(output.text)].slice(1).map((row) => row.map((literal) => `${decode(literal)}`));
}

export const values: Values = {
  shapeOf({ table, name, traits }, catalog) {
    const start = `CHECK (${essence(name)}in(`;
    const check = objectsOf(catalog, 'constraint').find((each) => each.table === table && each.name.startsWith(start));
    const list = /^(?:'[^']*',?)+(?=\)\)$)/.exec(check?.name.slice(start.length) ?? '')?.[0];
    return list ? { kind: 'text', labels: stringsIn(list) } : { kind: kindOf(traits.type) };
  },
  viewColumns: {
    kind: 'column',
    from: "(SELECT name AS owner FROM sqlite_master WHERE type = 'view'), pragma_table_info(owner)",
    table: 'owner',
    name: 'name',
    traits: { type: 'lower(type)', nullable: "'true'" },
    notes: { position: 'cid' },
  },
  currentSchema: "'main'",
  bytes: (hex) => `X'${hex}'`,
  defaultOf: ({ traits }) => traits.default ?? 'NULL',
  unlessChanged: (statement, select) => `${statement};\n${select} WHERE changes() = 0`,

  async describe(session, query) {
    const { error } = await session.send(`EXPLAIN ${query.sql}\n;\n${QUOTING}`, { lenient: true, keep: 0 });
    const columns = error ? [] : await columnsOf(session, query);
    return { error, columns: columns.map(([name = '', type]) => ({ name, kind: kindOf(type) })) };
  },

  async fetch(session, queries, limits) {
    await session.query(QUOTING, 'set up the client');
    return fetchEach(session, queries, limits, ['\n', ','], async (output, query) => {
      const [head, ...rows] = literalsIn(output);
      const described = await columnsOf(session, query);
      const names = head?.map((literal) => `${decode(literal)}`) ?? described.map(([name = '']) => name);
      const columns = names.map((name, at) => ({ name, kind: kindOf(described[at]?.[1]) }));
      if (columns.length === 0) return undefined;
      return { columns, rows: rows.map((row) => row.map((literal, at) => decode(literal, columns[at]?.kind))) };
    });
  },
};
