// A Verify may look for an absence, and so pass where nothing has run. Where no receipt settles whether a migration and
// those that it supersedes have run, this tells from their Deploys what else would show it.

import { effectsOf, isDestructive, runsCode, type Section } from '../project/section.ts';
import { mayRunCode } from '../sql/description.ts';
import type { Effect } from '../sql/effect.ts';
import { changesNothing } from '../sql/half-way.ts';
import { isRepeatable } from '../sql/repeatable.ts';
import type { Statement } from '../sql/statement.ts';
import { closure, type Graph, type Node } from './graph.ts';
import { supersededBy } from './once.ts';

const MOST_TRACES = 20;
const CAN_BE_LOOKED_UP = ['table', 'view', 'column', 'index', 'sequence', 'type', 'function', 'procedure', 'trigger'];

const keyOf = ({ type, table, object }: Effect): string =>
  type === 'column' ? `${table?.name}.${object.name}` : object.name;
const effectsIn = ({ deploy }: Node): Effect[] => (deploy ? effectsOf(deploy) : []);
const changesRows = ({ action }: Effect): boolean => /insert|update|delete/.test(action);

/** What an effect brings into being, as if it created that. */
function madeBy(effect: Effect): Effect | undefined {
  if (effect.newName) return { ...effect, action: 'create', object: effect.newName };
  return effect.action === 'create' && effect.object.name ? effect : undefined;
}

/** The objects that each migration is the first to make. If one of them is there, that migration has run. */
export function footprintsOf({ order }: Graph): Map<Node, Effect[]> {
  const footprints = new Map<Node, Effect[]>();
  const known = new Set<string>();
  const removed = new Set<string>();
  for (const node of order) {
    const footprint: Effect[] = [];
    for (const effect of effectsIn(node)) {
      const made = madeBy(effect);
      // A table that was made anew may have had any column before.
      const isNew = made && !known.has(keyOf(made)) && !removed.has(made.table?.name ?? '');
      if (isNew && CAN_BE_LOOKED_UP.includes(made.type)) footprint.push(made);
      if (made) known.add(keyOf(made));
      known.add(keyOf(effect));
      if (/drop|rename/.test(effect.action)) removed.add(keyOf(effect));
    }
    if (footprint.length > 0) footprints.set(node, footprint);
  }
  return footprints;
}

/** The part of each footprint that no later migration can have taken away. If none of it is there, that one has not run. */
export function surelyLeftBy(graph: Graph, footprints = footprintsOf(graph)): Map<Node, Effect[]> {
  const surelyLeft = new Map<Node, Effect[]>();
  const atRisk = new Set<string>();
  /** The tables that lose a part, with which an index may go. */
  const shrunk = new Set<string | undefined>();
  for (const node of graph.order.toReversed()) {
    if (node.deploy?.statements.some(mayRemoveAnything)) break;
    for (const { action, object, table } of effectsIn(node))
      if (/drop|rename/.test(action)) {
        atRisk.add(object.name);
        shrunk.add(table?.name);
      }
    // A name means what it says only in the current schema, and in a session that is as it began.
    const isSure = ({ type, object, table = object }: Effect): boolean =>
      /^(?:table|column|index|view)$/.test(type) &&
      !table.qualifier &&
      !atRisk.has(object.name) &&
      !atRisk.has(table.name) &&
      !(type === 'index' && shrunk.has(table.name));
    const sure = node.deploy?.leavesSessionState === 'yes' ? [] : (footprints.get(node)?.filter(isSure) ?? []);
    if (sure.length > 0) surelyLeft.set(node, sure);
  }
  return surelyLeft;
}

function mayRemoveAnything(statement: Statement): boolean {
  const { does } = statement;
  if (mayRunCode(does)) return !changesNothing(statement);
  return 'effects' in does && does.kind !== 'grant' && does.removesUnnamed;
}

/** What to look for: first what must still be there. One is enough, and a baseline may make thousands. */
export function tracesOf(graph: Graph): Map<Node, Effect[]> {
  const footprints = footprintsOf(graph);
  const surelyLeft = surelyLeftBy(graph, footprints);
  const fewOf = (node: Node, all: Effect[]): Effect[] =>
    [...new Set([...(surelyLeft.get(node) ?? []), ...all])].slice(0, MOST_TRACES);
  return new Map(Array.from(footprints, ([node, all]) => [node, fewOf(node, all)]));
}

/**
 * Whether its Verify is proof by itself: its Deploy takes nothing away whose absence that could look for, or `import`
 * has held it against every earlier state, or it needs a row that its Deploy wrote.
 */
export function hasProvingVerify(node: Node): boolean {
  if (supersededBy(node).length === 0 && node.deploy && !isDestructive(node.deploy)) return true;
  const effects = effectsIn(node).filter(({ action }) => action === 'insert' || action === 'update');
  const written = new Set(effects.map(({ object }) => object.name));
  const needsRow = node.verify?.parts?.some(
    (part) => part.requiresRow && part.tables.some((name) => written.has(name)),
  );
  return !!node.origin?.format || !!needsRow;
}

/** Whether its Verify may pass for want of the very things that its Deploy works on. */
export function mayPassOnNothing(node: Node): boolean {
  if (!node.verify || node.origin?.format) return false;
  return !hasProvingVerify(node) || effectsIn(node).every(({ action }) => action === 'alter');
}

/** Whether it would do no harm to run its Deploy where none of the things that it makes are. */
export function keepsToItself(node: Node): boolean {
  const own = new Set(effectsIn(node).flatMap((effect) => madeBy(effect)?.object.name ?? []));
  const isOwn = ({ does }: Statement): boolean =>
    'effects' in does &&
    !mayRunCode(does) &&
    does.effects.every(({ table, object }) => own.has((table ?? object).name));
  return !!node.deploy?.statements.every(
    (each) => isOwn(each) || changesNothing(each) || (isRepeatable(each) && !each.isDestructive),
  );
}

/**
 * The superseded migrations of which it makes no difference whether they ran: all that they do is to things that they
 * made and that are gone again, or to definitions that it makes anew.
 */
export function leavingNothing(node: Node): Node[] {
  const olds = [...new Set(supersededBy(node).map(({ old }) => old))];
  const depthOf = (old: Node): number => closure([old], 'needs').size;
  const [made, standing, preexisting] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const effect of [...olds.toSorted((a, b) => depthOf(a) - depthOf(b)), node].flatMap(effectsIn)) {
    const [key, result] = [keyOf(effect), madeBy(effect)];
    if (effect.action !== 'create' && !made.has(key)) preexisting.add(key);
    if (/drop|rename/.test(effect.action)) standing.delete(key);
    if (!result || preexisting.has(key)) continue;
    made.add(keyOf(result));
    standing.add(keyOf(result));
  }
  const isGone = (key = ''): boolean => made.has(key) && !standing.has(key);
  const redefined = new Set(effectsIn(node).map(keyOf));
  const leavesNothing = (effect: Effect, by: Node): boolean => {
    const { type, object, table, columns, isComputed, newName } = effect;
    const key = keyOf(effect);
    if (isGone(table?.name) || (isGone(key) && !newName)) return true;
    if (changesRows(effect)) return !!columns?.every((column) => isGone(`${object.name}.${column}`));
    // What it does to their objects is needless where they never made those.
    if (made.has(key) && (newName || by === node)) return true;
    if (/^(?:table|column)$/.test(type) && effect.action !== 'alter') return false;
    return redefined.has(key) && !isComputed;
  };
  const isHarmless = (each: Node): boolean =>
    !each.deploy || (!runsCode(each.deploy) && effectsOf(each.deploy).every((effect) => leavesNothing(effect, each)));
  return isHarmless(node) ? olds.filter(isHarmless) : [];
}

/** The later migrations with a receipt whose work is not there in the tables that this one would make anew. */
export function wipedBy(node: Node): Node[] {
  const made = effectsIn(node).flatMap((effect) => madeBy(effect) ?? []);
  const keys = new Set(made.filter(({ type }) => type === 'table' || type === 'column').map(keyOf));
  const worksOnThem = (deploy: Section): boolean =>
    runsCode(deploy) ||
    effectsOf(deploy).some((effect) => {
      const columns = effect.columns?.map((column) => `${effect.object.name}.${column}`) ?? [];
      return [keyOf(effect), effect.table?.name ?? '', ...columns].some((key) => keys.has(key));
    });
  if (keys.size === 0) return [];
  return [...closure(node.neededBy, 'neededBy')].filter(
    ({ receipt, deploy }) => receipt && deploy && worksOnThem(deploy),
  );
}

/** Some of the tables that imported migrations make. A database that has one may have had any part of that history. */
export function importedTablesOf(graph: Graph): Effect[] {
  const made = [...footprintsOf(graph)].flatMap(([node, effects]) => (node.origin?.format ? effects : []));
  return made.filter(({ type }) => type === 'table').slice(0, 5 * MOST_TRACES);
}
