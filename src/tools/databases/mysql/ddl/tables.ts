// How tables and their columns, indexes and checks are made and changed.

import { indented } from '../../../../core/sql/spelling.ts';
import type { Change, SchemaObject } from '../../../catalog/model.ts';
import type { Work } from '../../../catalog/work.ts';
import { KEEP_ZEROS } from '../rows.ts';
import { respell, spell } from './names.ts';

export const isForeignKey = ({ traits }: SchemaObject): boolean => !!traits.references;
export const isPart = ({ kind }: SchemaObject): boolean => /^(?:column|index|constraint)$/.test(kind);

/** Its line of the table's statement, without what the server adds by itself. */
export function lineOf({ kind, notes }: SchemaObject): string {
  const line = respell(notes.sql ?? '');
  if (kind !== 'column') return line;
  return line
    .replace(/^(\S+ )(?:int\(11\)(?! unsigned)|int\(10\)(?= unsigned$| unsigned [^z]))/, '$1int')
    .replace(/^(\S+ )bigint\(20\)/, '$1bigint')
    .replace(/^([^']*?) DEFAULT NULL/, '$1');
}

/** What follows the columns in a table's statement: its options, and its partitions. */
function endingOf({ notes }: SchemaObject): { options: string; partitions: string } {
  const [, options = '', partitions = ''] = /\n\) ?(.*)\n?([\s\S]*)$/.exec(notes.sql ?? '') ?? [];
  return { options, partitions: respell(partitions.replace(/^\/\*!\d+ (.*) \*\/$/s, '$1').trim()) };
}

export function createTable(table: SchemaObject, parts: SchemaObject[]): string {
  const { options, partitions } = endingOf(table);
  const own = table.notes.usualCollation ? options.replace(/ DEFAULT CHARSET=\w+(?: COLLATE=\w+)?/, '') : options;
  const ending = [own.replace(/^ENGINE=InnoDB ?/, ''), partitions].filter(Boolean).map((each) => ` ${each}`);
  // The order of the keys is the server's, which decides between those that it could use for a foreign key.
  const place = ({ notes }: SchemaObject): number => table.notes.sql?.indexOf(`\n  ${notes.sql}`) ?? 0;
  // Oracle's server prints the table's collation with each column, and would take that for the column's own.
  const [, collation] = / COLLATE=(\w+)/.exec(own) ?? [];
  const inherited = new RegExp(`^(\\S+ \\w+(?:\\((?:\\d|,|'[^']*')+\\))?) COLLATE ${collation}\\b`);
  const lines = parts.toSorted((a, b) => place(a) - place(b)).map((part) => lineOf(part).replace(inherited, '$1'));
  return `CREATE TABLE ${spell(table.name)} ${indented(lines)}${ending.join('')};`;
}

export function alterTable(name: string, actions: string[]): string[] {
  if (actions.length === 0) return [];
  return [`ALTER TABLE ${spell(name)}${actions.length > 1 ? '\n  ' : ' '}${actions.join(',\n  ')};`];
}

export function alterOptions({ object, before = object, traits }: Change): string[] {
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

export function dropPart(part: SchemaObject): string {
  if (part.name === 'PRIMARY') return 'DROP PRIMARY KEY';
  return `DROP ${isForeignKey(part) ? 'FOREIGN KEY' : part.kind.toUpperCase()} ${spell(part.name)}`;
}

function hideOrShow(index: SchemaObject, before: SchemaObject): string {
  const isMariadb = [index, before].some(({ notes }) => notes.sql?.endsWith(' IGNORED'));
  const [hidden, shown] = isMariadb ? ['IGNORED', 'NOT IGNORED'] : ['INVISIBLE', 'VISIBLE'];
  return `ALTER INDEX ${spell(index.name)} ${index.traits.hidden ? hidden : shown}`;
}

/** One statement for all, since a column and its key may each be wrong without the other. It leaves what is `spared`. */
export function alterParts(table: SchemaObject, work: Work, columns: SchemaObject[], spared: SchemaObject[]): string[] {
  const { drops, steps, from } = work;
  const isOwn = (part: SchemaObject): boolean => part.table === table.name && isPart(part) && !isForeignKey(part);
  const own = steps.filter(({ object }) => isOwn(object));
  const dropped = drops.filter((part) => isOwn(part) && !spared.includes(part));
  // MariaDB keeps a column's own check in the line of that column, and under its name.
  const checks = [...dropped, ...own.map(({ object }) => object)].filter(({ notes }) => notes.implicit);
  const actions = dropped.filter(({ notes }) => !notes.implicit).map(dropPart);
  const moved = table.traits['column order'] ? columnsToMove(columns, work) : [];
  for (const [at, column] of columns.entries()) {
    const step = own.find(({ object }) => object === column);
    const isLast = !columns.slice(at + 1).some(({ key }) => from.has(key));
    const place = at === 0 ? ' FIRST' : ` AFTER ${spell(columns[at - 1]?.name ?? '')}`;
    if (step && !step.before) actions.push(`ADD COLUMN ${lineOf(column)}${isLast ? '' : place}`);
    else if (moved.includes(column)) actions.push(`MODIFY COLUMN ${lineOf(column)}${place}`);
    else if (step || checks.some(({ name }) => name === column.name)) actions.push(`MODIFY COLUMN ${lineOf(column)}`);
  }
  for (const { object, before } of own.filter((step) => step.object.kind !== 'column' && !step.object.notes.implicit))
    actions.push(before ? hideOrShow(object, before) : `ADD ${lineOf(object)}`);
  const statements = alterTable(table.name, actions);
  const startsCounting = own.some(({ object, before }) => object.notes.automatic && before && !before.notes.automatic);
  return startsCounting ? [KEEP_ZEROS[0], ...statements, KEEP_ZEROS[1]] : statements;
}

/** Those that have to pass one that stood before them. */
function columnsToMove(columns: SchemaObject[], { from, gone }: Work): SchemaObject[] {
  const staying = columns.filter(({ key }) => from.has(key) && !gone.has(key));
  const oldPlaceOf = ({ key }: SchemaObject): number => Number(from.get(key)?.notes.position);
  return staying.filter((column, at) => staying.slice(at + 1).some((later) => oldPlaceOf(later) < oldPlaceOf(column)));
}
