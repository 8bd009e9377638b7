// The Deploys that a project's developers write. Names come from small pools, so that what was dropped comes back.
// Each change is given the schema so far, updates it, and returns its statements; or nothing, if it does not fit.

import { MOMENT } from '../support/odd-defaults.js';

const TABLES = ['users', 'items', 'orders', 'notes', 'logs'];
const COLUMNS = ['price', 'cents', 'fax', 'name'];

const newTable = (columns) => ({ columns, indexes: {}, view: 0 });
const create = (name, columns) =>
  `CREATE TABLE ${name} (id integer PRIMARY KEY, ${columns.map((column) => `${column} integer`).join(', ')});`;

/** DuckDB alters no table that has an index, so there all are on one that never changes. */
const createIndex = (kind, index, on) => `CREATE INDEX ${index} ON ${kind === 'duckdb' ? 'gate (id)' : on};`;

export function baseline(kind) {
  const schema = { tables: {}, schemas: [], labels: ['sad'], routine: 0 };
  const statements = ['CREATE TABLE gate (id integer PRIMARY KEY);'];
  for (const name of TABLES.slice(0, 3)) {
    schema.tables[name] = newTable(['price', 'fax']);
    statements.push(create(name, ['price', 'fax']));
  }
  statements.push(`CREATE TABLE wide (moment ${MOMENT[kind]} PRIMARY KEY, n integer);`);
  schema.tables.users.indexes.users_by_fax = 'fax';
  statements.push(createIndex(kind, 'users_by_fax', 'users (fax)'));
  if (kind === 'postgres') statements.push("CREATE TYPE mood AS ENUM ('sad');");
  if (kind === 'mysql') statements.push("CREATE TABLE moods (mood enum('sad'));");
  return { schema, statements };
}

function dropIndexes({ kind, name, table }, column) {
  const names = Object.keys(table.indexes).filter((index) => table.indexes[index] === column);
  for (const index of names) delete table.indexes[index];
  return names.map((index) => `DROP INDEX ${index}${kind === 'mysql' ? ` ON ${name}` : ''};`);
}

function dropView({ name, table }) {
  const statements = table.view ? [`DROP VIEW ${name}_view;`] : [];
  table.view = 0;
  return statements;
}

function dropColumn(given) {
  const { name, table, column } = given;
  table.columns = table.columns.filter((each) => each !== column);
  return column && [...dropIndexes(given, column), `ALTER TABLE ${name} DROP COLUMN ${column};`];
}

function addColumn({ name, table, freeColumn }) {
  if (freeColumn) table.columns.push(freeColumn);
  return freeColumn && [`ALTER TABLE ${name} ADD COLUMN ${freeColumn} integer;`];
}

function retype({ kind, name, column, pick }, expression) {
  const type = `decimal(${pick([12, 14])},2)`;
  if (!column || kind === 'sqlite') return undefined;
  if (kind !== 'mysql')
    return [`ALTER TABLE ${name} ALTER ${column} TYPE ${type}${expression ? ` USING ${expression}` : ''};`];
  const fill = expression ? [`UPDATE ${name} SET ${column} = ${expression};`] : [];
  return [...fill, `ALTER TABLE ${name} MODIFY ${column} ${type};`];
}

/** These keep to the one table that they are given, so two branches can make them side by side. */
export const ON_ONE_TABLE = {
  'add-column': addColumn,
  'drop-column': dropColumn,
  'add-and-fill'(given) {
    const { name, column, freeColumn } = given;
    return column && freeColumn && [...addColumn(given), `UPDATE ${name} SET ${freeColumn} = ${column} * 2;`];
  },
  'replace-column'(given) {
    const { name, table, column } = given;
    const other = table.columns.find((each) => each !== column);
    if (!other || Object.values(table.indexes).includes(other)) return undefined;
    const statements = [...dropColumn(given), `ALTER TABLE ${name} RENAME COLUMN ${other} TO ${column};`];
    table.columns = table.columns.map((each) => (each === other ? column : each));
    return statements;
  },
  'rename-column'({ name, table, column, freeColumn }) {
    if (!column || !freeColumn || Object.values(table.indexes).includes(column)) return undefined;
    table.columns = table.columns.map((each) => (each === column ? freeColumn : each));
    return [`ALTER TABLE ${name} RENAME COLUMN ${column} TO ${freeColumn};`];
  },
  convert: (given) => retype(given, `${given.column} * 3`),
  widen: (given) => retype(given),
  backfill: ({ name, column }) => column && [`UPDATE ${name} SET ${column} = ${column} + 7;`],
  seed: ({ name, column, id }) => column && [`INSERT INTO ${name} (id, ${column}) VALUES (${id}, 42);`],
  'add-index'({ kind, schema, name, table, column }) {
    const index = `${name}_by_${column}`;
    if (!column || Object.values(schema.tables).some(({ indexes }) => indexes[index])) return undefined;
    table.indexes[index] = column;
    return [createIndex(kind, index, `${name} (${column})`)];
  },
  'drop-index': (given) => dropIndexes(given, Object.values(given.table.indexes)[0]),
  view(given) {
    const { kind, name, table, id } = given;
    const replaces = table.view && kind !== 'sqlite';
    const drop = replaces ? [] : dropView(given);
    table.view = id;
    return [
      ...drop,
      `CREATE ${replaces ? 'OR REPLACE ' : ''}VIEW ${name}_view AS SELECT id FROM ${name} WHERE id > ${id};`,
    ];
  },
  'drop-table'(given) {
    const { kind, schema, name, table } = given;
    if (Object.keys(schema.tables).length < 2) return undefined;
    delete schema.tables[name];
    const indexes = kind === 'duckdb' ? table.columns.flatMap((column) => dropIndexes(given, column)) : [];
    return [...dropView(given), ...indexes, `DROP TABLE ${name};`];
  },
  'add-label': ({ kind, id }) => kind === 'postgres' && [`ALTER TYPE mood ADD VALUE 'mood${id}';`],
};

export const CHANGES = {
  ...ON_ONE_TABLE,
  'add-table'({ schema, freeTable, id, pick }) {
    if (!freeTable) return undefined;
    schema.tables[freeTable] = newTable(['price']);
    return [create(freeTable, ['price']), ...pick([[], [`INSERT INTO ${freeTable} VALUES (${id}, 1);`]])];
  },
  'backfill-wide': () => ['UPDATE wide SET n = n + 7;'],
  'widen-wide': ({ id, pick }) => [
    ...pick([[], ['DROP VIEW IF EXISTS wide_view_top_view;', 'DROP VIEW IF EXISTS wide_view;']]),
    `ALTER TABLE wide ADD COLUMN w${id} integer;`,
  ],
  'rename-table'(given) {
    const { schema, name, table, freeTable } = given;
    if (!freeTable) return undefined;
    const statements = [...dropView(given), `ALTER TABLE ${name} RENAME TO ${freeTable};`];
    delete schema.tables[name];
    schema.tables[freeTable] = table;
    return statements;
  },
  'extend-enum'({ kind, schema, id }) {
    schema.labels.push(`mood${id}`);
    const labels = schema.labels.map((label) => `'${label}'`).join(', ');
    return kind === 'mysql' && [`ALTER TABLE moods MODIFY mood enum(${labels});`];
  },
  routine({ kind, schema, id }) {
    const drop = schema.routine ? ['DROP FUNCTION answer;'] : [];
    schema.routine = id;
    if (kind === 'postgres')
      return [`CREATE OR REPLACE FUNCTION answer() RETURNS integer LANGUAGE sql AS 'SELECT ${id}';`];
    if (kind === 'duckdb') return [`CREATE OR REPLACE MACRO answer() AS ${id};`];
    return kind === 'mysql' && [...drop, `CREATE FUNCTION answer() RETURNS integer DETERMINISTIC RETURN ${id};`];
  },
};

/** On PostgreSQL, a schema beside the current one. */
export const OF_SCHEMAS = {
  'add-schema'({ schema, id }) {
    schema.schemas.push(`s${id}`);
    return [`CREATE SCHEMA s${id};`, `CREATE TABLE s${id}.t (n integer);`, `INSERT INTO s${id}.t VALUES (1);`];
  },
  'fill-schema': ({ schema: { schemas } }) => schemas[0] && [`UPDATE ${schemas[0]}.t SET n = n * 2;`],
  'rename-schema'({ schema: { schemas }, id }) {
    return schemas[0] && [`ALTER SCHEMA ${schemas.splice(0, 1, `s${id}`)} RENAME TO s${id};`];
  },
  'drop-schema': ({ schema: { schemas } }) => schemas[0] && [`DROP SCHEMA ${schemas.shift()} CASCADE;`],
};

export const only = (...titles) => Object.fromEntries(titles.map((title) => [title, CHANGES[title]]));

/** Two branches can make these on one table in either order, if each keeps to its own columns. */
export const ON_OWN_COLUMNS = only(
  ...'add-column drop-column add-and-fill rename-column convert widen backfill seed add-index'.split(' '),
);
export const HALVES = [COLUMNS.slice(0, 2), COLUMNS.slice(2)];

/** One change that fits, to one of these tables and columns. Undefined if none seems to. */
export function nextChange({ kind, schema, id, pick, changes, tables, columns = COLUMNS }) {
  for (let tries = 0; tries < 20; tries++) {
    const name = pick(tables ?? Object.keys(schema.tables));
    const table = schema.tables[name];
    const title = pick(Object.keys(changes));
    const statements = changes[title]({
      kind,
      schema,
      id,
      pick,
      name,
      table,
      column: pick(table.columns.filter((column) => columns.includes(column))),
      freeColumn: pick(columns.filter((column) => !table.columns.includes(column))),
      freeTable: pick(TABLES.filter((each) => !schema.tables[each])),
    });
    if (statements?.length > 0) return { title, statements };
  }
}
