import { type Catalog, objectsOf } from '../../catalog/model.ts';
import {
  fetchEach,
  type Kind,
  newSeparators,
  readJson,
  type Shape,
  toNumber,
  type Values,
} from '../../catalog/values.ts';

const KINDS: [RegExp, Kind][] = [
  [/^(?:smallint|integer|real|double precision|oid)$/, 'number'],
  [/^(?:bigint$|numeric\b)/, 'exact'],
  [/^boolean$/, 'boolean'],
  [/^bytea$/, 'bytes'],
  [/^jsonb?$/, 'any'],
];

/** psql leaves letters such as U+10FFFF out of what it prints as UTF-8. Told of no encoding, it passes every byte on. */
const UNFILTERED = `SELECT set_config('client_encoding', 'SQL_ASCII', false)
WHERE current_setting('server_encoding') = 'UTF8' AND current_setting('client_encoding') = 'UTF8';\n`;

function shapeOf(type: string, catalog: Catalog = new Map()): Shape {
  if (type.endsWith('[]')) {
    const { kind, labels } = shapeOf(type.slice(0, -2), catalog);
    return { kind, labels, list: true };
  }
  const own = objectsOf(catalog, 'type').find(({ notes }) => notes.sql === type)?.traits;
  if (own?.labels) return { kind: 'text', labels: JSON.parse(own.labels) };
  if (!own?.base) return { kind: KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? 'text' };
  return {
    ...shapeOf(own.base, catalog),
    ...(own.required && { required: true }),
    ...(own.default && { defaulted: true }),
  };
}

function decode(text: string, { kind, list }: Shape): unknown {
  if (list) return decodeList(text, { kind });
  if (kind === 'bytes') return Buffer.from(text.slice(2), 'hex');
  if (kind === 'boolean') return text === 't';
  return kind === 'number' ? toNumber(text) : kind === 'any' ? readJson(text) : text;
}

function decodeList(text: string, shape: Shape): unknown {
  const open: unknown[][] = [[]];
  for (const [token, quoted] of text.slice(text.indexOf('{')).matchAll(/"((?:[^"\\]|\\.)*)"|[{}]|[^{},]+/gs)) {
    if (token === '{') open.push([]);
    else {
      const value =
        token === '}' ? open.pop() : token === 'NULL' ? null : decode(quoted?.replace(/\\(.)/gs, '$1') ?? token, shape);
      open.at(-1)?.push(value);
    }
  }
  return open[0]?.[0];
}

export const values: Values = {
  shapeOf: ({ traits }, catalog) => shapeOf(traits.type ?? '', catalog),
  currentSchema: 'current_schema()',
  bytes: (hex) => `decode('${hex}', 'hex')`,
  defaultOf: () => 'DEFAULT',
  unlessChanged: (statement, select) =>
    `WITH changed AS (\n${statement}\nRETURNING 1)\n${select} WHERE NOT EXISTS (SELECT FROM changed)`,

  async describe(session, { sql }, catalog) {
    const [field, record] = newSeparators();
    const script = `\\pset fieldsep ${field}\n\\pset recordsep ${record}\n${sql}\n\\gdesc\n`;
    const { error, output } = await session.send(script, { lenient: true });
    const rows = output.text.includes(field) ? output.text.slice(0, -1).split(record) : [];
    const columns = rows.map((row) => row.split(field));
    return {
      error,
      columns: columns.map(([name = '', type = '']) => ({ ...shapeOf(type, catalog), name, required: false })),
    };
  },

  async parameters(session, sql, catalog) {
    const ask = `SELECT to_json(parameter_types::text[]) FROM pg_prepared_statements WHERE name = 'gomisql_routine'`;
    const script = `PREPARE gomisql_routine AS ${sql}\n;\n${ask};\nDEALLOCATE gomisql_routine;\n`;
    const { error, output } = await session.send(script, { lenient: true });
    return error ? [] : JSON.parse(output.text).map((type: string) => shapeOf(type, catalog));
  },

  async fetch(session, queries, limits) {
    const [field, record, nothing] = newSeparators();
    await session.query(
      `${UNFILTERED}SET bytea_output = hex;\n\\pset tuples_only off\n\\pset footer off\n\\pset fieldsep ${field}\n\\pset recordsep ${record}\n\\pset null ${nothing}\n`,
      'set up the client',
    );
    const split = (text: string): string[][] => text.split(record).map((row) => row.split(field));
    return fetchEach(session, queries, limits, [record, field], async (output, { sql }) => {
      if (!output) return undefined;
      const [names = [], ...rows] = split(output.slice(0, -1));
      const [, ...types] = split(await session.query(`${sql}\n\\gdesc\n`, 'ask for the types of the columns'));
      const shapes = names.map((_, at) => shapeOf(types[at]?.[1] ?? ''));
      return {
        columns: names.map((name, at) => ({ name, kind: shapes[at]?.kind ?? 'text' })),
        rows: rows.map((row) => row.map((text, at) => (text === nothing ? null : decode(text, shapes[at] as Shape)))),
      };
    });
  },
};
