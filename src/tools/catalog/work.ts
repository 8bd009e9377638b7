import { compareCatalogs } from './compare.ts';
import type { Catalog, Change, SchemaObject } from './model.ts';
import { ownerOf, pathOf } from './names.ts';
import { inOrderOfUse, needsIn } from './order.ts';
import { byTable } from './read.ts';

// What has to be dropped, made and altered between two catalogs, and in which order. Each database words it.

export interface WorkRules {
  /** Otherwise it is dropped and made anew. */
  canAlter(change: Change): boolean;
  /** Whether altering an object takes the removal of this one, which needs it. */
  isInTheWay(user: SchemaObject, change: Change): boolean;
}

export interface Work {
  from: Catalog;
  to: Catalog;
  /** Each before what it needs. Without the parts of a table or view that goes as a whole. */
  drops: SchemaObject[];
  /** Each after what it needs. Those without `before` are to be made. */
  steps: Change[];
  /** What an altered object needed until then. */
  lateDrops: SchemaObject[];
  /** The keys of all that is dropped, if only for a while. */
  gone: Set<string>;
}

export function planWork(from: Catalog, to: Catalog, rules: WorkRules): Work {
  const changes = new Map(compareCatalogs(from, to).map((change) => [change.object.key, change]));
  const gone = whatGoes(from, changes, rules);
  const due = [...to.values()].filter(({ key }) => changes.has(key) || gone.has(key));
  const steps = inOrderOfUse(due, to).map((object): Change => {
    const change = changes.get(object.key);
    return change && !gone.has(object.key) ? change : { object, after: object, traits: [] };
  });

  const leaving = inOrderOfUse(
    [...from.values()].filter(({ key }) => gone.has(key)),
    from,
  ).reverse();
  const wholes = leaving.filter(({ kind }) => kind === 'table' || kind === 'view');
  const paths = new Set(wholes.map(pathOf));
  const goesWithWhole = (object: SchemaObject): boolean => !!object.table && paths.has(pathOf(ownerOf(object)));
  const parts = byTable(leaving.filter(goesWithWhole));
  const partsOf = (whole: SchemaObject): SchemaObject[] => (wholes.includes(whole) && parts.get(pathOf(whole))) || [];
  const needsOf = needsIn(from);
  /** These, and all that they or their parts stand on. */
  const withNeeds = (keys: string[]): Set<string> => {
    const all = new Set(keys);
    for (const key of all) {
      const object = from.get(key) as SchemaObject;
      for (const next of [object, ...partsOf(object)].flatMap(needsOf)) all.add(next);
    }
    return all;
  };

  // Tables go at one point, since they may refer to each other. What they stand on waits until then.
  const tables = wholes.filter(({ kind }) => kind === 'table');
  const partsOfViews = wholes.flatMap((whole) => (whole.kind === 'view' ? partsOf(whole) : []));
  const held = withNeeds([...tables.map(({ key }) => key), ...partsOfViews.flatMap(({ uses = [] }) => uses)]);
  const others = leaving.filter((object) => !goesWithWhole(object) && object.kind !== 'table');
  const isHeld = ({ key, kind }: SchemaObject): boolean => held.has(key) && kind !== 'view';
  const named = [...others.filter((object) => !isHeld(object)), ...tables, ...others.filter(isHeld)];

  const late = withNeeds(steps.flatMap(({ before }) => before?.uses ?? []));
  const isLate = ({ key, kind }: SchemaObject): boolean => late.has(key) && !to.has(key) && kind !== 'column';
  return { from, to, drops: named.filter((object) => !isLate(object)), steps, lateDrops: named.filter(isLate), gone };
}

/** What is not wanted or cannot be altered, and whatever stands on that and can be made again. */
function whatGoes(from: Catalog, changes: Map<string, Change>, rules: WorkRules): Set<string> {
  const gone = new Set<string>();
  for (const [key, change] of changes) if (change.before && !(change.after && rules.canAlter(change))) gone.add(key);
  const needsOf = needsIn(from);
  const mustGo = (object: SchemaObject): boolean =>
    needsOf(object).some((key) => {
      const change = changes.get(key);
      return gone.has(key) || (change && rules.isInTheWay(object, change));
    });
  for (let size = -1; size < gone.size; ) {
    size = gone.size;
    for (const object of from.values()) if (!holdsData(object) && mustGo(object)) gone.add(object.key);
  }
  return gone;
}

/** Or it may be what data depends on. */
function holdsData({ kind, notes, traits }: SchemaObject): boolean {
  if (kind === 'column') return !notes.implicit && (!notes.computed || !!notes.automatic || !traits.generated);
  return ['schema', 'extension', 'type', 'sequence', 'table'].includes(kind);
}

/** Keeps track of what is there while the steps of some work are written. */
export class Progress {
  private readonly missing: Set<string>;

  constructor({ steps }: Work) {
    this.missing = new Set(steps.map(({ object }) => object.key));
  }

  isDue({ key }: Pick<SchemaObject, 'key'>): boolean {
    return this.missing.has(key);
  }

  /** Whether all that it uses is there, as it is wanted. */
  isReady({ uses = [] }: SchemaObject): boolean {
    return !uses.some((key) => this.missing.has(key));
  }

  done(...objects: SchemaObject[]): void {
    for (const { key } of objects) this.missing.delete(key);
  }
}
