import type { Problem } from '../errors.ts';
import { createdNames, removalsOf, wordsOf } from '../migration/reach.ts';
import { type Graph, isGroup, type Node } from './graph.ts';

export type Verdict = { result: 'passes' } | { result: 'fails' | 'unknown'; problem: Problem };

export type State = 'deployed' | 'superseded' | 'pending' | 'drifted' | 'unknown' | 'invalid' | 'always';

export interface Standing {
  state: State;
  /** Why its Verify did not pass, or what is wrong with its file. */
  problem?: Problem;
  /** The migration that makes it superseded or drifted. */
  because?: Node;
}

export class Standings extends Map<Node, Standing> {
  constructor(readonly empty: boolean) {
    super();
  }

  of(node: Node): Standing {
    return this.get(node) ?? { state: 'unknown' };
  }

  isDeployed(node: Node): boolean {
    return countsAsDeployed(this.of(node).state);
  }
}

export function countsAsDeployed(state: State): boolean {
  return state === 'deployed' || state === 'superseded' || state === 'always';
}

/** Turns verdicts into states. `empty` says that the database has no tables. */
export function judge(graph: Graph, verdicts: Map<Node, Verdict>, empty: boolean): Standings {
  const standings = new Standings(empty);
  const blocked = new Set<Node>();
  for (const node of graph.order) {
    let standing = ownStanding(node, verdicts.get(node));
    // A Verify that proves only absence also passes on a new database.
    const waiting = empty ? node.needs.find((need) => blocked.has(need)) : undefined;
    if (waiting && standing.state === 'deployed') standing = { state: 'pending', problem: waitsFor(waiting) };
    if (waiting || standing.state === 'pending') blocked.add(node);
    standings.set(node, standing);
  }
  applyDependents(graph, standings);
  if (!empty) suspectRemovals(graph, standings);
  for (const node of graph.order) {
    if (!isGroup(node) || standings.of(node).state === 'superseded') continue;
    const missing = node.needs.filter((need) => !standings.isDeployed(need));
    const certain = missing.find((need) => /pending|drifted/.test(standings.of(need).state));
    const first = certain ?? missing[0];
    standings.set(
      node,
      first ? { state: certain ? 'pending' : 'unknown', problem: waitsFor(first) } : { state: 'deployed' },
    );
  }
  return standings;
}

function ownStanding(node: Node, verdict?: Verdict): Standing {
  if (node.problems.length > 0) return { state: 'invalid', problem: node.problems[0] };
  if (node.always) return { state: 'always' };
  if (!verdict) return { state: 'unknown' };
  if (verdict.result === 'passes') return { state: 'deployed' };
  return { state: verdict.result === 'fails' ? 'pending' : 'unknown', problem: verdict.problem };
}

function waitsFor(need: Node): Problem {
  return { message: `it waits for ${need.name}` };
}

/** From the last migration to the first, so that each has heard from all that depend on it. */
function applyDependents(graph: Graph, standings: Standings): void {
  const witnesses = new Map<Node, Node>();
  for (const node of graph.order.toReversed()) {
    const standing = standings.of(node);
    let witness = witnesses.get(node);
    if (standing.state === 'pending' && witness)
      standings.set(node, { ...standing, state: 'drifted', because: witness });
    if (standing.state === 'deployed') witness = node;
    if (witness) for (const need of node.needs) witnesses.set(need, witness);
    if (!countsAsDeployed(standing.state)) continue;
    for (const old of node.replaces)
      if (old.problems.length === 0) standings.set(old, { state: 'superseded', because: node });
  }
}

/**
 * A later, deployed migration may have dropped what a Verify looks for without any link to it.
 * Then that Verify's failure does not show that its Deploy never ran.
 */
function suspectRemovals(graph: Graph, standings: Standings): void {
  const is = (wanted: State) => (node: Node) => standings.of(node).state === wanted;
  for (const [node, [because]] of findRemovers(graph, is('pending'), is('deployed'))) {
    standings.set(node, { ...standings.of(node), state: 'drifted', because });
  }
}

/** For each victim, the later migrations that drop or rename something which it creates and verifies. */
export function findRemovers(
  graph: Graph,
  isVictim: (node: Node) => boolean,
  counts: (node: Node) => boolean,
): Map<Node, Node[]> {
  const removers = new Map<Node, Node[]>();
  const removals = new Map<string, { words: string[]; by: Node }[]>();
  const first = graph.order.findIndex(isVictim);
  for (const node of first === -1 ? [] : graph.order.slice(first).reverse()) {
    if (!node.deploy || !node.verify) continue;
    if (removals.size > 0 && isVictim(node)) {
      const written = new Set(wordsOf(node.deploy.text));
      const shared = new Set(wordsOf(node.verify.text).filter((word) => written.has(word)));
      const found = [...shared]
        .flatMap((word) => removals.get(word) ?? [])
        .filter(({ words }) => words.every((word) => shared.has(word)));
      if (found.length > 0)
        removers.set(
          node,
          found.map(({ by }) => by),
        );
    }
    if (!counts(node)) continue;
    const recreated = new Set(node.deploy.codes.flatMap(createdNames));
    for (const words of removalsOf(node.deploy)) {
      const key = words.at(-1) ?? '';
      if (!recreated.has(key)) removals.set(key, [...(removals.get(key) ?? []), { words, by: node }]);
    }
  }
  return removers;
}
