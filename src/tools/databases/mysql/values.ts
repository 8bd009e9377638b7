import type { ClientVariant } from '../../../core/client/driver.ts';
import type { Framing } from '../../../core/client/framing.ts';
import { framing } from '../../../core/databases/mysql/framing.ts';
import { flavourOf } from '../../../core/databases/mysql/session.ts';
import { syntax } from '../../../core/databases/mysql/syntax.ts';
import { countLines, stringsIn } from '../../../core/sql/text.ts';
import type { Answer, Borrow, Kind, Query, Shape, Table, Values } from '../../catalog/values.ts';
import { ask, asSelect, toNumber } from '../../catalog/values.ts';
import { isBinary } from './catalog/index.ts';

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', 0: '\0', lt: '<', gt: '>', quot: '"', amp: '&' };

/** The client chooses its format when it starts. A mark must still end its line. */
function printing(options: string[], asPlainRows: Framing['asPlainRows']): ClientVariant {
  const mark: Framing['mark'] = (head, tail) => framing.mark(head, `${tail}\n`);
  return { args: ['--column-names', ...options], framing: { ...framing, mark, asPlainRows } };
}

/** Only XML tells NULL from 'NULL', and only a table comes with types. */
const inXml = printing(['--xml', '--binary-as-hex'], (output) =>
  setsIn(output)
    .flatMap(({ rows }) => rows.map((row) => row.join('\t')))
    .join('\n'),
);
const withTypes = printing(['--table', '--column-type-info'], () => '');

interface ResultSet {
  statement: string;
  names: string[];
  rows: (string | null)[][];
}

function setsIn(xml: string): ResultSet[] {
  const plain = (text = ''): string => text.replace(/&(lt|gt|quot|amp);/g, (_, name) => ESCAPES[name] ?? '');
  return xml
    .split('</resultset>')
    .slice(0, -1)
    .map((set) => {
      const rows = set
        .split('<row>')
        .slice(1)
        .map((row) => [...row.matchAll(/<field name="([^"]*)"(?:>([^<]*))?/g)]);
      return {
        statement: plain(/<resultset statement="([^"]*)/.exec(set)?.[1]),
        names: rows[0]?.map(([, name]) => plain(name)) ?? [],
        rows: rows.map((row) => row.map(([, , text]) => (text === undefined ? null : plain(text)))),
      };
    });
}

async function columnsOf(query: Query, borrow: Borrow): Promise<(Shape & { name: string })[]> {
  const select = asSelect(query, syntax);
  if (!select) return [];
  const text = await borrow(withTypes, async (session) => {
    const { error, output } = await session.send(`SELECT * FROM (${select}\n) t LIMIT 0;\nSELECT 1 AS gomisql_end;\n`, {
      keep: Number.POSITIVE_INFINITY,
    });
    return error ? '' : output.text.replace(/^Field +1: +`gomisql_end`.*/ms, '');
  });
  const fields = text.matchAll(/^Field +\d+: +`(.*?)`\n.*?^Type: +(\w+).*?^Collation: +(\w+).*?^Flags:([^\n]*)/gms);
  return Array.from(fields, ([, name = '', type = '', collation, flags = '']) => {
    const bytes = collation === 'binary' && /BLOB|STRING|VARCHAR|BIT|GEOMETRY/.test(type);
    return { name, kind: bytes ? 'bytes' : kindOf(type), required: flags.includes('NOT_NULL') };
  });
}

/** By its name in SQL, or in the protocol. */
function kindOf(type: string): Kind {
  if (/^(?:bigint|longlong|(?:new)?decimal)\b/i.test(type)) return 'exact';
  return /^(?:(?:tiny|small|medium)?int|int24|tiny|short|long|float|double|year)\b/i.test(type) ? 'number' : 'text';
}

function tableOf({ names, rows }: ResultSet, described: Table['columns']): Table {
  const columns =
    rows.length > 0 ? names.map((name, at) => ({ name, kind: described[at]?.kind ?? 'text' })) : described;
  const decode = (text: string | null, at: number): unknown => {
    const kind = text === null ? 'text' : columns[at]?.kind;
    return kind === 'number' ? toNumber(`${text}`) : kind === 'bytes' ? Buffer.from(`${text}`.slice(2), 'hex') : text;
  };
  return { columns, rows: rows.map((row) => row.map(decode)) };
}

export const values: Values = {
  shapeOf(column) {
    const { type = '' } = column.traits;
    if (!type.startsWith('enum(')) return { kind: isBinary(column) ? 'bytes' : kindOf(type) };
    const labels = stringsIn(type).map((label) => label.replace(/\\(.)/g, (_, letter) => ESCAPES[letter] ?? letter));
    return { kind: 'text', labels };
  },
  currentSchema: 'DATABASE()',
  bytes: (hex) => `X'${hex}'`,
  defaultOf: ({ notes }) => (notes.automatic ? 'NULL' : 'DEFAULT'),
  generatedKey: ({ version }) => (flavourOf(version).returning ? undefined : 'LAST_INSERT_ID()'),
  unlessChanged: (statement, select) => `${statement};\n${select} FROM DUAL WHERE ROW_COUNT() = 0`,
  client: inXml,

  async describe(session, query, _, borrow) {
    const script = `SET @gomisql_routine = ${syntax.literal(query.sql)};\nPREPARE gomisql_routine FROM @gomisql_routine;\n`;
    const { error } = await session.send(script);
    return error ? { error } : { columns: await columnsOf(query, borrow) };
  },

  // In one script, since a mark between two statements would spoil ROW_COUNT().
  async fetch(session, queries, limits, borrow) {
    const scripts = queries.map(({ sql }) => `${sql}\n;\n`);
    const { error, text } = await ask(session, scripts.join(''), limits, ['<row>', '<field ']);
    const sets = setsIn(text);
    const tight = (sql: string): string => sql.replace(/\s+/g, '');
    const stray = sets.find(
      ({ statement }) => statement && !queries.some(({ sql }) => tight(sql) === tight(statement)),
    );
    if (stray) return [{ error: { kind: 'other', message: 'the client printed rows that belong to no statement' } }];
    const answers: Answer[] = [];
    let lines = 0;
    for (const [at, query] of queries.entries()) {
      lines += countLines(scripts[at] ?? '');
      if (error && ((error.line ?? 0) <= lines || at === queries.length - 1)) return [...answers, { error }];
      const set = sets.findLast(({ statement }) => tight(statement) === tight(query.sql));
      answers.push({ table: set && tableOf(set, await columnsOf(query, borrow)) });
    }
    return answers;
  },
};
