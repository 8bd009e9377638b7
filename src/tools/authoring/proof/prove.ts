// The one proof with rows: fill the tables that a change concerns, run it, and compare what the database then gives.

import type { Problem } from '../../../core/errors.ts';
import { listNames } from '../../../core/names.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { tablesIn } from '../order.ts';
import { type Filling, fill } from './fill.ts';
import { type Damage, damageBetween, type Observation, observe } from './observe.ts';

export interface Stage {
  scratch: Scratch;
  /** Its catalog, with definitions, and the one that the change leads to. */
  from: Catalog;
  to: Catalog;
  /** The tables to fill besides those whose definitions change, by their names in lower case. */
  named?: string[];
}

export interface Proof {
  damage: Damage[];
  /** Why it says nothing of some rows. That is never to be taken for a pass. */
  gap?: string;
  /** The change fails even without rows. */
  problem?: Problem;
  before: Observation;
  after?: Observation;
}

/** `prepare` is asked for a new database each time that the change refuses the rows, which then get easier. */
export async function proveWithRows<Given extends Stage>(
  prepare: () => Promise<Given>,
  change: (stage: Given) => Promise<Problem | undefined>,
): Promise<Proof> {
  let refusal: Problem | undefined;
  let levels: (Filling['level'] | 'none')[] = ['hard', 'allowed', 'plain', 'none'];
  for (;;) {
    const [level = 'none', ...easier] = levels;
    const stage = await prepare();
    const { scratch, from, to } = stage;
    const { concerned, children } = tablesFor(stage);
    const mustBeEmpty = level === 'hard' ? [] : requiredColumns(from, to).flatMap(tablesIn(from).tableOf);
    const tables = [...concerned, ...children].filter((table) => !mustBeEmpty.includes(table));
    if (level !== 'none' && concerned.length > 0) await fill(scratch, { from, to, tables, level });
    const before = await observe(scratch, from);
    const problem = await change(stage);
    if (!problem) {
      const after = await observe(scratch);
      const empty = concerned.filter((table) => to.has(table.key) && !before.contents.has(pathOf(table)));
      const why = refusal ? `it fails on made-up rows: ${refusal.message}` : 'no made-up row fits there';
      const gap =
        empty.length > 0
          ? `it is not proven to keep the rows of ${listNames(empty.map(pathOf))}, since ${why}`
          : undefined;
      return { damage: damageBetween(before, after, scratch.driver), gap, before, after };
    }
    if (level === 'none' || concerned.length === 0) return { damage: [], problem, before };
    refusal = problem;
    levels = level === 'hard' && !forbidsMore(from, to) ? easier.slice(1) : easier;
  }
}

/** The tables that change or stand on something that does, and those that refer to them. */
function tablesFor({ from, to, named = [] }: Stage): { concerned: SchemaObject[]; children: SchemaObject[] } {
  const changes = compareCatalogs(from, to).filter(
    ({ object, traits }) => object.kind !== 'grant' && traits.join() !== 'comment',
  );
  const keys = new Set(changes.map(({ object }) => object.key));
  const objects = changes.map(({ object }) => object);
  for (let size = 0; size < keys.size; ) {
    size = keys.size;
    for (const object of from.values()) {
      const needs = [...(object.uses ?? []), ...(object.follows ?? [])];
      if (keys.has(object.key) || !needs.some((key) => keys.has(key))) continue;
      keys.add(object.key);
      objects.push(object);
    }
  }
  const { tableOf, parentsOf } = tablesIn(from);
  const all = objectsOf(from, 'table').filter(({ notes, traits }) => !notes.remote && !traits.definition);
  const touched = new Set([
    ...objects.flatMap(tableOf),
    ...all.filter(({ name }) => named.includes(name.toLowerCase())),
  ]);
  const concerned = all.filter((table) => touched.has(table));
  const children = all.filter((table) => parentsOf(table).some((parent) => touched.has(parent)));
  return { concerned, children };
}

/** The names of the tables of which a Deploy drops or renames the whole or a column, and that still have that after it. */
export function remadeTables(deploy: Section, before: Catalog, after: Catalog): string[] {
  const going = effectsOf(deploy).filter(({ action }) => action === 'drop' || action === 'rename');
  const goes = ({ kind, table, name }: SchemaObject): boolean =>
    going.some(
      (each) =>
        each.type === kind && each.object.name === name.toLowerCase() && each.table?.name === table?.toLowerCase(),
    );
  const holders = objectsOf(before, 'table', 'column').filter(({ notes }) => !notes.computed || notes.automatic);
  const remade = holders.filter((object) => after.has(object.key) && goes(object));
  return [...new Set(remade.map((object) => ownerOf(object).name.toLowerCase()))];
}

/** The new columns that only an empty table can take. */
export function requiredColumns(from: Catalog, to: Catalog): SchemaObject[] {
  const added = outermost(compareCatalogs(from, to)).flatMap(({ before, object }) => (before ? [] : object));
  return added.filter(
    ({ kind, traits, notes }) =>
      kind === 'column' &&
      traits.nullable === 'false' &&
      !traits.default &&
      !notes.computed &&
      !notes.automatic &&
      !notes.implicit,
  );
}

function forbidsMore(from: Catalog, to: Catalog): boolean {
  const forbidsNull = objectsOf(from, 'column').some(
    ({ key, traits }) => traits.nullable === 'true' && to.get(key)?.traits.nullable === 'false',
  );
  return forbidsNull || requiredColumns(from, to).length > 0;
}
