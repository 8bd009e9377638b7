import type { Session } from '../../../../core/client/session.ts';
import { mentions, wordsOf } from '../../../../core/sql/mentions.ts';
import { terminated } from '../../../../core/sql/text.ts';
import { compareCatalogs } from '../../../catalog/compare.ts';
import type { Ddl, StatementSet, WriteOptions } from '../../../catalog/driver.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { ownerOf } from '../../../catalog/names.ts';
import { followNames } from '../../../catalog/order.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import { planWork, type WorkRules } from '../../../catalog/work.ts';
import { refreshOf } from '../catalog/full-text.ts';
import { catalog as reader } from '../catalog/index.ts';
import { spell } from './names.ts';
import { simplify } from './simplify.ts';
import { alterInPlace, rebuild } from './tables.ts';

/** SQLite looks at all views and triggers when it alters a table, so each uses whatever it names. */
async function define(_: Session, catalog: Catalog): Promise<void> {
  const users = objectsOf(catalog, 'view', 'trigger');
  followNames(users, objectsOf(catalog, 'table', 'view'));
  for (const user of users) user.uses = user.follows;
  const tables = new Map(objectsOf(catalog, 'table').map(({ name, key }) => [name.toLowerCase(), key]));
  for (const key of objectsOf(catalog, 'constraint')) {
    const parent = tables.get(key.notes.parent?.toLowerCase() ?? '');
    if (parent) key.uses = [parent];
  }
}

const isInTable = ({ kind }: SchemaObject): boolean => /^(?:table|column|constraint)$/.test(kind);

/** A trigger that is made anew would pass those that were made after it, unless they are made anew too. */
function triggersBehind(from: Catalog, to: Catalog, gone: Set<string>): SchemaObject[] {
  const staying = objectsOf(from, 'trigger').filter(({ key }) => to.has(key));
  return staying.filter((trigger, at) =>
    staying.slice(0, at).some(({ key, table }) => gone.has(key) && table === trigger.table),
  );
}

/** The full-text indexes over rows that are there: those that are new, and those whose table gets other row ids. */
function searchesToFill(from: Catalog, to: Catalog, made: SchemaObject[]): SchemaObject[] {
  const takesOverIds = ({ key, notes }: SchemaObject): boolean =>
    !!notes.automatic && from.has(key) && !from.get(key)?.notes.automatic;
  const renumbered = objectsOf(to, 'column').filter(takesOverIds);
  return objectsOf(to, 'table').filter((search) => {
    const words = new Set(search.notes.remote ? wordsOf(search.traits.definition ?? '') : []);
    if (made.includes(search)) return objectsOf(from, 'table', 'view').some(({ name }) => mentions(words, name));
    return renumbered.some(({ table = '' }) => mentions(words, table));
  });
}

function write(from: Catalog, to: Catalog, { remade = [] }: WriteOptions): StatementSet[] {
  const changes = compareCatalogs(from, to).filter(({ object }) => isInTable(object));
  const altered = objectsOf(to, 'table').flatMap((after) => {
    const before = from.get(after.key);
    const own = changes.filter(({ object }) => ownerOf(object).name.toLowerCase() === after.name.toLowerCase());
    // A virtual table cannot be altered, and what it holds is not ours to copy.
    if (!before || own.length === 0 || before.traits.definition || after.traits.definition) return [];
    return { before, after, inPlace: alterInPlace(before, after, own) };
  });
  const rebuilt = new Set(altered.flatMap(({ after, inPlace }) => (inPlace ? [] : after.key)));
  // So that it counts as changed even if only its columns are.
  const marked = new Map(from);
  for (const { before } of altered)
    if (rebuilt.has(before.key))
      marked.set(before.key, { ...before, traits: { ...before.traits, clauses: 'rebuilt' } });
  const rules: WorkRules = {
    canAlter: ({ object, before }) => isInTable(object) && !(before?.notes.remote && object.notes.remote),
    isInTheWay: (_, { object }) => rebuilt.has(object.key),
  };
  const { gone } = planWork(marked, to, rules);
  for (const trigger of triggersBehind(from, to, gone)) marked.set(trigger.key, { ...trigger, traits: {} });
  const work = planWork(marked, to, rules);

  const drop = ({ kind, name }: SchemaObject): string => `DROP ${kind.toUpperCase()} ${spell(name)};`;
  const drops = [...work.drops, ...work.lateDrops];
  const droppedTables = drops.filter(({ kind }) => kind === 'table');
  const goesWithItsTable = ({ kind, table, key }: SchemaObject): boolean =>
    kind === 'index' && to.has(key) && altered.some(({ before, inPlace }) => before.name === table && !inPlace);
  const made = work.steps.flatMap(({ object, before }) => (before ? [] : object));
  const others = made.filter(({ kind }) => kind === 'index' || kind === 'view');
  const placeOf = ({ key }: SchemaObject): number => Number(from.get(key)?.notes.position ?? Number.MAX_SAFE_INTEGER);
  const triggers = made.filter(({ kind }) => kind === 'trigger').sort((a, b) => placeOf(a) - placeOf(b));
  const statements = [
    ...drops.filter((object) => !isInTable(object) && !goesWithItsTable(object)).map(drop),
    ...droppedTables.map(drop),
    ...made.filter(({ kind }) => kind === 'table').map(({ notes }) => terminated(notes.sql)),
    ...altered.flatMap(({ before, after, inPlace }) => inPlace ?? rebuild(before, after, work, remade)),
    ...[...others, ...triggers].map(({ traits }) => terminated(traits.definition)),
    ...searchesToFill(from, to, made).map((table) => refreshOf(table, spell)),
  ];
  // With foreign keys on, dropping a table deletes the rows that refer to it.
  const isReferredTo = ({ key }: SchemaObject): boolean =>
    objectsOf(from, 'constraint').some(({ uses }) => uses?.includes(key));
  const dropsParent = rebuilt.size > 0 || droppedTables.some(isReferredTo);
  return [
    { statements, setting: dropsParent ? ['PRAGMA foreign_keys = OFF;', 'PRAGMA foreign_keys = ON;'] : undefined },
  ];
}

const VIRTUAL_TABLE = /^CREATE VIRTUAL TABLE (?:IF NOT EXISTS )?["'`[]?(.+?)["'`\]]? USING/gim;
const SHADOW_TABLE =
  /^CREATE TABLE (["'])(.+)_(?:data|idx|content|docsize|config|segments|segdir|stat|node|parent|rowid)\1\(.*\)(?: WITHOUT ROWID)?;/gm;

/** What `.schema` prints has SQLite's own tables and those behind a virtual one, which no statement may make. */
function loadable(dump: string): string {
  const virtual = [...dump.matchAll(VIRTUAL_TABLE)];
  const isMade = (name: string, at: number): boolean => virtual.some((match) => match[1] === name && match.index < at);
  return dump
    .replace(SHADOW_TABLE, (line: string, _: string, name: string, at: number) => (isMade(name, at) ? '' : line))
    .replace(/^CREATE TABLE (?:IF NOT EXISTS )?sqlite_\w+\(.*\);/gm, '');
}

const seeds: Ddl['seeds'] = (session, tables) =>
  insertsOf(session, tables, { spell, catalog: reader, literalOf: ({ name }) => `quote(${spell(name)})` });

export const ddl: Ddl = { define, write, simplify, spell, seeds, loadable };
