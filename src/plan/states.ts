import type { Problem } from '../errors.ts';
import { type Graph, isGroup, type Node } from './graph.ts';
import { findRemovers } from './removers.ts';

export type Verdict = { result: 'passes' } | { result: 'fails' | 'unknown'; problem: Problem };

export type State = 'deployed' | 'superseded' | 'pending' | 'drifted' | 'unknown' | 'invalid' | 'always';

export interface Status {
  state: State;
  /** Why its Verify did not pass, or what is wrong with its file. */
  problem?: Problem;
  /** The migration that makes it superseded or drifted. */
  because?: Node;
}

export class States extends Map<Node, Status> {
  constructor(readonly empty: boolean) {
    super();
  }

  of(node: Node): Status {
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
export function judge(graph: Graph, verdicts: Map<Node, Verdict>, empty: boolean): States {
  const states = new States(empty);
  const blocked = new Set<Node>();
  for (const node of graph.order) {
    let status = ownStatus(node, verdicts.get(node));
    // A Verify that proves only absence also passes on a new database.
    const waiting = empty ? node.needs.find((need) => blocked.has(need)) : undefined;
    if (waiting && status.state === 'deployed') status = { state: 'pending', problem: waitsFor(waiting) };
    if (waiting || status.state === 'pending') blocked.add(node);
    states.set(node, status);
  }
  applyDependents(graph, states);
  if (!empty) suspectRemovals(graph, states);
  for (const node of graph.order) {
    if (!isGroup(node) || states.of(node).state === 'superseded') continue;
    const missing = node.needs.filter((need) => !states.isDeployed(need));
    const certain = missing.find((need) => /pending|drifted/.test(states.of(need).state));
    const first = certain ?? missing[0];
    states.set(
      node,
      first ? { state: certain ? 'pending' : 'unknown', problem: waitsFor(first) } : { state: 'deployed' },
    );
  }
  return states;
}

function ownStatus(node: Node, verdict?: Verdict): Status {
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
function applyDependents(graph: Graph, states: States): void {
  const witnesses = new Map<Node, Node>();
  for (const node of graph.order.toReversed()) {
    const status = states.of(node);
    let witness = witnesses.get(node);
    if (status.state === 'pending' && witness) states.set(node, { ...status, state: 'drifted', because: witness });
    if (status.state === 'deployed') witness = node;
    if (witness) for (const need of node.needs) witnesses.set(need, witness);
    if (!countsAsDeployed(status.state)) continue;
    for (const old of node.replaces)
      if (old.problems.length === 0) states.set(old, { state: 'superseded', because: node });
  }
}

/**
 * A later, deployed migration may have dropped what a Verify looks for without any link to it.
 * Then that Verify's failure does not show that its Deploy never ran.
 */
function suspectRemovals(graph: Graph, states: States): void {
  const is = (wanted: State) => (node: Node) => states.of(node).state === wanted;
  for (const [node, [because]] of findRemovers(graph, is('pending'), is('deployed'))) {
    states.set(node, { ...states.of(node), state: 'drifted', because });
  }
}
