import type { DdlWriter, Part } from '../../../catalog/driver.ts';
import type { Catalog, Change, SchemaObject } from '../../../catalog/model.ts';
import { objectsOf } from '../../../catalog/model.ts';
import { byTable } from '../../../catalog/read.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import type { Work, WorkRules } from '../../../catalog/work.ts';
import { Progress, planWork } from '../../../catalog/work.ts';
import { indented } from '../../../sql/spelling.ts';
import { catalog, isBinary } from '../catalog/index.ts';
import { syntax } from '../syntax.ts';
import { create, define, keyword } from './define.ts';
import { delimit } from './delimit.ts';
import { respell, spell } from './names.ts';

const isForeignKey = ({ traits }: SchemaObject): boolean => !!traits.references;
const isPart = ({ kind }: SchemaObject): boolean => /^(?:column|index|constraint)$/.test(kind);

const RULES: WorkRules = {
  canAlter({ object, before, traits }) {
    // A column cannot turn into a virtual one, nor out of one.
    const isVirtual = (column?: SchemaObject): boolean => /VIRTUAL/.test(column?.traits.extra ?? '');
    if (object.kind === 'column') return isVirtual(object) === isVirtual(before) || !object.notes.computed;
    return /^(?:table|view|sequence)$/.test(object.kind) || traits.join() === 'hidden';
  },
  isInTheWay: (user, { object, traits }) =>
    isForeignKey(user) && object.kind === 'column' && (traits.includes('type') || traits.includes('collation')),
};

/** Its line of the table's statement, without what the server adds by itself. */
function lineOf({ kind, notes }: SchemaObject): string {
  const line = respell(notes.sql ?? '');
  if (kind !== 'column') return line;
  return line
    .replace(/^(\S+ )(?:int\(11\)|int\(10\)(?= unsigned$| unsigned [^z]))/, '$1int')
    .replace(/^(\S+ )bigint\(20\)/, '$1bigint')
    .replace(/^([^']*?) DEFAULT NULL/, '$1');
}

/** What follows the columns in a table's statement: its options, and its partitions. */
function endingOf({ notes }: SchemaObject): { options: string; partitions: string } {
  const [, options = '', partitions = ''] = /\n\) ?(.*)\n?([\s\S]*)$/.exec(notes.sql ?? '') ?? [];
  return { options, partitions: respell(partitions.replace(/^\/\*!\d+ (.*) \*\/$/s, '$1').trim()) };
}

function createTable(table: SchemaObject, parts: SchemaObject[]): string {
  const { options, partitions } = endingOf(table);
  const own = table.notes.usualCollation ? options.replace(/ DEFAULT CHARSET=\w+(?: COLLATE=\w+)?/, '') : options;
  const ending = [own.replace(/^ENGINE=InnoDB ?/, ''), partitions].filter(Boolean).map((each) => ` ${each}`);
  // The order of the keys is the server's, which decides between those that it could use for a foreign key.
  const place = ({ notes }: SchemaObject): number => table.notes.sql?.indexOf(`\n  ${notes.sql}`) ?? 0;
  const lines = parts.toSorted((a, b) => place(a) - place(b)).map(lineOf);
  return `CREATE TABLE ${spell(table.name)} ${indented(lines)}${ending.join('')};`;
}

function alterTable(name: string, actions: string[]): string[] {
  if (actions.length === 0) return [];
  return [`ALTER TABLE ${spell(name)}${actions.length > 1 ? '\n  ' : ' '}${actions.join(',\n  ')};`];
}

function alterOptions({ object, before = object, traits }: Change): string[] {
  const { options, partitions } = endingOf(object);
  const resets = ['ROW_FORMAT', 'STATS_PERSISTENT', 'STATS_AUTO_RECALC', 'STATS_SAMPLE_PAGES', 'PACK_KEYS']
    .filter((name) => endingOf(before).options.includes(`${name}=`) && !options.includes(`${name}=`))
    .map((name) => ` ${name}=DEFAULT`);
  if (traits.includes('comment') && !object.traits.comment) resets.push(" COMMENT=''");
  const isRepartitioned = traits.some((trait) => trait.startsWith('partition'));
  const hasOthers = endingOf(before).options !== options;
  return [
    ...alterTable(object.name, hasOthers ? [options + resets.join('')] : []),
    ...alterTable(object.name, isRepartitioned ? [partitions || 'REMOVE PARTITIONING'] : []),
  ];
}

function dropPart(part: SchemaObject): string {
  if (part.name === 'PRIMARY') return 'DROP PRIMARY KEY';
  return `DROP ${isForeignKey(part) ? 'FOREIGN KEY' : part.kind.toUpperCase()} ${spell(part.name)}`;
}

function hideOrShow(index: SchemaObject, before: SchemaObject): string {
  const isMariadb = [index, before].some(({ notes }) => notes.sql?.endsWith(' IGNORED'));
  const [hidden, shown] = isMariadb ? ['IGNORED', 'NOT IGNORED'] : ['INVISIBLE', 'VISIBLE'];
  return `ALTER INDEX ${spell(index.name)} ${index.traits.hidden ? hidden : shown}`;
}

/** One statement for all, since a column and its key may each be wrong without the other. */
function alterParts(table: SchemaObject, { drops, steps, from }: Work, columns: SchemaObject[]): string[] {
  const isOwn = (part: SchemaObject): boolean => part.table === table.name && isPart(part) && !isForeignKey(part);
  const own = steps.filter(({ object }) => isOwn(object));
  const dropped = drops.filter(isOwn);
  // MariaDB keeps a column's own check in the line of that column, and under its name.
  const checks = [...dropped, ...own.map(({ object }) => object)].filter(({ notes }) => notes.implicit);
  const actions = dropped.filter(({ notes }) => !notes.implicit).map(dropPart);
  for (const [at, column] of columns.entries()) {
    const step = own.find(({ object }) => object === column);
    const isLast = !columns.slice(at + 1).some(({ key }) => from.has(key));
    const place = isLast ? '' : at === 0 ? ' FIRST' : ` AFTER ${spell(columns[at - 1]?.name ?? '')}`;
    if (step && !step.before) actions.push(`ADD COLUMN ${lineOf(column)}${place}`);
    else if (step || checks.some(({ name }) => name === column.name)) actions.push(`MODIFY COLUMN ${lineOf(column)}`);
  }
  for (const { object, before } of own.filter((step) => step.object.kind !== 'column' && !step.object.notes.implicit))
    actions.push(before ? hideOrShow(object, before) : `ADD ${lineOf(object)}`);
  return alterTable(table.name, actions);
}

function createWhole({ object, before }: Change): string {
  const { kind, notes } = object;
  if (kind === 'sequence' && before)
    return `${respell(notes.sql ?? '').replace(/^CREATE(.*) ENGINE=\w+/s, 'ALTER$1')};`;
  if (kind !== 'view') return create(object);
  const printed = respell(notes.sql ?? '').replace(
    /^CREATE (?:ALGORITHM=UNDEFINED )?(?:SQL SECURITY DEFINER )?/,
    'CREATE ',
  );
  const sql = notes.written ?? printed;
  return `${before ? sql.replace(/^CREATE\s+(?:OR\s+REPLACE\s+)?/i, 'CREATE OR REPLACE ') : sql};`;
}

/** Foreign keys go first and come last, since they tie tables to each other. */
function write(from: Catalog, to: Catalog): Part[] {
  const work = planWork(from, to, RULES);
  const { steps, gone } = work;
  const drops = [...work.drops, ...work.lateDrops];
  const dropWhole = (object: SchemaObject): string => `DROP ${keyword(object)} ${spell(object.name)};`;
  const leaving = drops.filter(({ kind }) => kind === 'table');
  const place = (table?: string): number => leaving.findIndex(({ name }) => name === table);
  const blocksADrop = (key: SchemaObject): boolean =>
    place(key.table) === -1 || (place(key.traits.references) !== -1 && place(key.traits.references) < place(key.table));
  const statements = [
    ...objectsOf(from, 'constraint')
      .filter((key) => isForeignKey(key) && gone.has(key.key) && blocksADrop(key))
      .flatMap((key) => alterTable(key.table ?? '', [dropPart(key)])),
    ...drops.filter((object) => !isPart(object) && object.kind !== 'sequence').map(dropWhole),
    ...steps.filter(({ object }) => object.kind === 'sequence').map(createWhole),
  ];

  const progress = new Progress(work);
  const parts = byTable(objectsOf(to, 'column', 'index', 'constraint'));
  const columnsOf = (table: SchemaObject): SchemaObject[] =>
    parts.get(table.name)?.filter(({ kind }) => kind === 'column') ?? [];
  for (const table of objectsOf(to, 'table').filter(({ key }) => from.has(key))) {
    const change = steps.find(({ object }) => object === table);
    statements.push(...(change ? alterOptions(change) : []), ...alterParts(table, work, columnsOf(table)));
    progress.done(...columnsOf(table));
  }
  for (const { object: table } of steps.filter(({ object, before }) => object.kind === 'table' && !before)) {
    progress.done(...columnsOf(table));
    const ready = parts.get(table.name)?.filter((part) => !part.notes.implicit && progress.isReady(part)) ?? [];
    progress.done(...ready);
    statements.push(createTable(table, ready));
  }
  for (const { object } of steps)
    if (isForeignKey(object) && progress.isDue(object))
      statements.push(...alterTable(object.table ?? '', [`ADD ${lineOf(object)}`]));
  statements.push(
    ...steps.filter(({ object }) => /^(?:routine|view|trigger|event)$/.test(object.kind)).map(createWhole),
    ...drops.filter(({ kind }) => kind === 'sequence').map(dropWhole),
  );
  return [{ statements }];
}

function sample({ traits: { type = '' } }: SchemaObject): string {
  if (/^(?:date|timestamp)/.test(type)) return "'2001-02-03'";
  return /^(?:enum|set|bit)/.test(type) ? '1' : "'1'";
}

/** An expression for a column's value as SQL, on one line. */
export function literalOf(column: SchemaObject): string {
  const name = syntax.identifier(column.name);
  return isBinary(column)
    ? `COALESCE(CONCAT('X''', HEX(CAST(${name} AS BINARY)), ''''), 'NULL')`
    : `REPLACE(REPLACE(QUOTE(CONVERT(${name} USING utf8mb4)), CHAR(10), CONCAT(CHAR(92), 'n')), CHAR(13), CONCAT(CHAR(92), 'r'))`;
}

const seeds: DdlWriter['seeds'] = (session, tables) => insertsOf(session, tables, { spell, catalog, literalOf });

export const ddl: DdlWriter = { define, write, spell, sample, seeds, delimit };
