import type { ObjectKind } from '../../../../core/databases/lookups.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import type { Ddl, StatementSet } from '../../../catalog/driver.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { byTable } from '../../../catalog/read.ts';
import { Progress, planWork, type Work, type WorkRules } from '../../../catalog/work.ts';
import { define } from './define.ts';
import { delimit } from './delimit.ts';
import { ForeignKeys } from './foreign-keys.ts';
import { respell, spell } from './names.ts';
import { canAlterRoutine, costsRights, createWhole, dropWhole } from './objects.ts';
import { seeds } from './seeds.ts';
import { simplify } from './simplify.ts';
import { alterOptions, alterParts, alterTable, createTable, dropPart, isForeignKey, isPart } from './tables.ts';
import { keepsItsPlace, Triggers } from './triggers.ts';

const isVirtual = (column?: SchemaObject): boolean => /VIRTUAL/.test(column?.traits.extra ?? '');

const rulesFor = (from: Catalog, to: Catalog): WorkRules => ({
  canAlter(change) {
    const { object, before, traits } = change;
    // A column cannot turn into a virtual one, nor out of one.
    if (object.kind === 'column') return isVirtual(object) === isVirtual(before);
    if (object.kind === 'routine') return canAlterRoutine(change);
    if (object.kind === 'trigger') return keepsItsPlace(change, { from, to });
    return /^(?:table|view|sequence)$/.test(object.kind) || traits.join() === 'hidden';
  },
  isInTheWay: (user, { object, traits }) =>
    isForeignKey(user) && object.kind === 'column' && traits.some((trait) => /^(?:type|collation|extra)$/.test(trait)),
});

/** A virtual column that is to be a plain one gets its values as a stored one first. The next round goes on. */
function firstStop(from: Catalog, to: Catalog): Catalog {
  const stop = new Map(to);
  for (const { key, traits, notes, ...rest } of objectsOf(from, 'column')) {
    if (!/VIRTUAL/.test(traits.extra ?? '') || !to.has(key) || to.get(key)?.notes.computed) continue;
    const sql = notes.sql?.replace(/^(.*\)) VIRTUAL/s, '$1 STORED');
    stop.set(key, { ...rest, key, traits: { ...traits, extra: 'STORED GENERATED' }, notes: { ...notes, sql } });
  }
  return stop;
}

/** Each statement commits by itself. So what goes is dropped last, unless something new needs its name. */
function write(from: Catalog, wanted: Catalog): StatementSet[] {
  const to = firstStop(from, wanted);
  const work = planWork(from, to, rulesFor(from, to));
  const { steps } = work;
  const [keys, triggers] = [new ForeignKeys(work), new Triggers(work)];
  const drops = [...work.drops, ...work.lateDrops];
  const wholes = drops.filter((object) => !isPart(object) && object.kind !== 'trigger');
  const isInTheWay = ({ kind, name }: SchemaObject): boolean =>
    kind === 'event' || steps.some(({ object }) => !object.table && object.name === name && object.kind !== 'routine');
  // The old triggers may use these.
  const spared = drops.filter(
    (part) => isPart(part) && triggers.swapped.includes(part.table ?? '') && canWait(part, work),
  );
  const make = (...kinds: ObjectKind[]): string[] =>
    steps
      .filter(({ object }) => kinds.includes(object.kind))
      .flatMap((step) => {
        const old = from.get(step.object.key);
        const isRemade = old?.kind === 'routine' && !step.before;
        return [...(isRemade ? [dropWhole(old)] : []), createWhole(step, old)];
      });
  const statements = [
    ...triggers.first(),
    ...keys.first(),
    ...wholes.filter(isInTheWay).map(dropWhole),
    ...make('sequence'),
    ...tableWork(work, keys, spared),
    ...make('routine', 'view'),
    ...triggers.swap(),
    ...make('event'),
    ...[...byTable(spared)].flatMap(([table, parts]) => alterTable(table, parts.map(dropPart))),
    ...wholes.filter((object) => !isInTheWay(object) && !to.has(object.key)).map(dropWhole),
  ];
  return [{ statements, cautions: keys.cautions }];
}

/** A column that goes for good, and is in the way of no other change. */
function canWait({ kind, key, notes }: SchemaObject, { to }: Work): boolean {
  return kind === 'column' && !to.has(key) && !notes.automatic && !notes.computed;
}

function tableWork(work: Work, keys: ForeignKeys, spared: SchemaObject[]): string[] {
  const { from, to, steps } = work;
  const statements: string[] = [];
  const progress = new Progress(work);
  const parts = byTable(objectsOf(to, 'column', 'index', 'constraint'));
  const columnsOf = (table: SchemaObject): SchemaObject[] =>
    parts.get(table.name)?.filter(({ kind }) => kind === 'column') ?? [];
  for (const table of objectsOf(to, 'table').filter(({ key }) => from.has(key))) {
    const change = steps.find(({ object }) => object === table);
    statements.push(...(change ? alterOptions(change) : []), ...alterParts(table, work, columnsOf(table), spared));
    progress.done(...columnsOf(table));
  }
  for (const { object: table } of steps.filter(({ object, before }) => object.kind === 'table' && !before)) {
    progress.done(...columnsOf(table));
    const ready = parts.get(table.name)?.filter((part) => !part.notes.implicit && progress.isReady(part)) ?? [];
    progress.done(...ready);
    statements.push(createTable(table, ready));
  }
  for (const { object } of steps)
    if (isForeignKey(object) && progress.isDue(object)) statements.push(...keys.add(object));
  return statements;
}

/** Oracle's server renames no column that a check names, unless the check is made anew in the same statement. */
function rename({ kind, table, name }: SchemaObject, heir: SchemaObject, catalog: Catalog): string[] | undefined {
  const [was, is] = [syntax.identifier(name), syntax.identifier(heir.name)];
  const checks = objectsOf(catalog, 'constraint').filter(
    (check) =>
      check.table === table && check.traits.enforced && check.notes.sql?.replace(/^.*? CHECK /, '').includes(was),
  );
  if (kind !== 'column' || checks.length === 0) return undefined;
  const renamed = ({ notes }: SchemaObject): string =>
    respell(notes.sql?.replace(/ CHECK .*/s, (condition) => condition.replaceAll(was, () => is)) ?? '');
  return alterTable(table ?? '', [
    ...checks.map(dropPart),
    `RENAME COLUMN ${spell(name)} TO ${spell(heir.name)}`,
    ...checks.map((check) => `ADD ${renamed(check)}`),
  ]);
}

export const ddl: Ddl = {
  define,
  write,
  rename,
  movesColumns: true,
  costsRights,
  simplify,
  spell,
  seeds,
  delimit,
};
