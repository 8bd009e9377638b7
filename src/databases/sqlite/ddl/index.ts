import { compareCatalogs } from '../../../catalog/compare.ts';
import type { DdlWriter, Part } from '../../../catalog/driver.ts';
import type { Catalog, SchemaObject } from '../../../catalog/model.ts';
import { objectsOf } from '../../../catalog/model.ts';
import { ownerOf } from '../../../catalog/names.ts';
import { followNames } from '../../../catalog/order.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import { planWork } from '../../../catalog/work.ts';
import type { Session } from '../../../client/session.ts';
import { terminated } from '../../../sql/text.ts';
import { catalog as reader } from '../catalog/index.ts';
import { spell } from './names.ts';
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

function write(from: Catalog, to: Catalog): Part[] {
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
    if (rebuilt.has(before.key)) marked.set(before.key, { ...before, traits: { ...before.traits, rebuilt: 'true' } });
  const work = planWork(marked, to, {
    canAlter: ({ object }) => isInTable(object),
    isInTheWay: (_, { object }) => rebuilt.has(object.key),
  });

  const drop = ({ kind, name }: SchemaObject): string => `DROP ${kind.toUpperCase()} ${spell(name)};`;
  const drops = [...work.drops, ...work.lateDrops];
  const droppedTables = drops.filter(({ kind }) => kind === 'table');
  const goesWithItsTable = ({ kind, table, key }: SchemaObject): boolean =>
    kind === 'index' && to.has(key) && altered.some(({ before, inPlace }) => before.name === table && !inPlace);
  const made = work.steps.flatMap(({ object, before }) => (before ? [] : object));
  const statements = [
    ...drops.filter((object) => !isInTable(object) && !goesWithItsTable(object)).map(drop),
    ...droppedTables.map(drop),
    ...made.filter(({ kind }) => kind === 'table').map(({ notes }) => terminated(notes.sql)),
    ...altered.flatMap(({ before, after, inPlace }) => inPlace ?? rebuild(before, after, work)),
    ...made.filter((object) => !isInTable(object)).map(({ traits }) => terminated(traits.definition)),
  ];
  // With foreign keys on, dropping a table deletes the rows that refer to it.
  const isReferredTo = ({ key }: SchemaObject): boolean =>
    objectsOf(from, 'constraint').some(({ uses }) => uses?.includes(key));
  const dropsParent = rebuilt.size > 0 || droppedTables.some(isReferredTo);
  return [
    { statements, setting: dropsParent ? ['PRAGMA foreign_keys = OFF;', 'PRAGMA foreign_keys = ON;'] : undefined },
  ];
}

const sample = ({ traits }: SchemaObject): string => (traits.type === 'blob' ? "x'07'" : "'1'");

const seeds: DdlWriter['seeds'] = (session, tables) =>
  insertsOf(session, tables, { spell, catalog: reader, literalOf: ({ name }) => `quote(${spell(name)})` });

export const ddl: DdlWriter = { define, write, spell, sample, seeds };
