import type { Problem } from '../errors.ts';
import type { Graph, Node } from './graph.ts';
import { isGroup } from './graph.ts';
import type { Ledger } from './ledger.ts';
import type { FoundReceipt } from './receipt.ts';
import { decodeField } from './receipt.ts';
import { findRemovers } from './removers.ts';
import type { Retirements } from './retirements.ts';

export type Verdict = { result: 'passes' } | { result: 'fails' | 'unknown'; problem: Problem };

export type State = 'deployed' | 'superseded' | 'pending' | 'drifted' | 'unknown' | 'invalid' | 'always';

export interface Status {
  state: State;
  /** Why its Verify did not pass, or what is wrong with its file or its receipt. */
  problem?: Problem;
  /** The migration that makes it superseded or drifted. */
  because?: Pick<Node, 'name'>;
  /** What makes it drifted, if no later migration does. */
  drift?: 'changed' | 'begun' | 'doubted' | 'dirty' | 'part way';
}

/** What the table of the tool that it was imported from says of a migration. */
export interface OldEntry {
  table: string;
  failed: boolean;
}

/** All that the database has answered. */
export interface Survey {
  /** On what is left of each Verify. */
  verdicts: Map<Node, Verdict>;
  /** The database has no tables. */
  empty: boolean;
  ledger: Ledger;
  oldEntries: Map<Node, OldEntry>;
  retirements: Retirements;
  /** Those whose Verify passes, and would also pass had neither they nor what they supersede run. */
  doubted: Set<Node>;
  /** The squashed migrations of whose old files the database has some table or other object. */
  traced: Set<Node>;
}

export class States extends Map<Node, Status> {
  constructor(readonly survey: Survey) {
    super();
  }

  of(node: Node): Status {
    return this.get(node) ?? { state: 'unknown' };
  }

  isDeployed(node: Node): boolean {
    return countsAsDeployed(this.of(node).state);
  }

  /** A receipt shows that too, whatever has become of the work. */
  hasRun(node: Node): boolean {
    return this.isDeployed(node) || isRecorded(node, this.survey);
  }
}

/** A receipt, or the old tool's table, shows that its Deploy has at least begun. */
export function isRecorded(node: Node, { ledger, oldEntries }: Survey): boolean {
  return ledger.hasRun(node) || oldEntries.has(node);
}

export function countsAsDeployed(state: State): boolean {
  return state === 'deployed' || state === 'superseded' || state === 'always';
}

/** Turns answers into states. */
export function judge(graph: Graph, survey: Survey): States {
  const { empty } = survey;
  const states = new States(survey);
  const blocked = new Set<Node>();
  for (const node of graph.order) {
    let status = ownStatus(node, survey);
    // A Verify that proves only absence also passes on a new database.
    const waiting = empty && !isRecorded(node, survey) ? node.needs.find((need) => blocked.has(need)) : undefined;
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

function ownStatus(node: Node, { verdicts, ledger, oldEntries, retirements, doubted, traced }: Survey): Status {
  const { file } = node;
  if (node.problems.length > 0) return { state: 'invalid', problem: node.problems[0] };
  if (node.always) return { state: 'always' };
  const receipt = ledger.own.get(node);
  const obstacle = receipt && obstacleIn(node, receipt);
  if (obstacle) return { state: 'unknown', problem: obstacle };
  if (receipt?.state === 'begun') {
    const message = 'it is partly applied: its Deploy or Revert was begun and not finished';
    return { state: 'drifted', drift: 'begun', problem: { file, message } };
  }
  const old = receipt?.state === 'done' ? undefined : oldEntries.get(node);
  if (old?.failed) {
    const message = `${old.table} says that the old tool began it and failed`;
    return { state: 'drifted', drift: 'dirty', problem: { file, message } };
  }
  const because = retirements.superseder(node);
  if (because) return { state: 'superseded', because };

  const verdict = verdicts.get(node);
  if (verdict?.result === 'unknown') return { state: 'unknown', problem: verdict.problem };
  if (doubted.has(node)) {
    const message = 'its Verify would also pass had neither it nor what it supersedes run';
    return { state: 'drifted', drift: 'doubted', problem: { file, message } };
  }
  if (node.squashed && receipt?.state !== 'done') {
    const former = ledger.formerReceipts(node).filter(({ state }) => state !== 'void');
    const done = former.flatMap(({ state, object }) => (state === 'done' ? object : []));
    const isVouchedFor = done.length === former.length && node.squashed.needs.every((object) => done.includes(object));
    if (!traced.has(node) && former.length === 0)
      return { state: 'pending', problem: { file, message: 'it has no receipt' } };
    if (isVouchedFor && verdict?.result !== 'fails') return { state: 'deployed' };
    const message = 'the database has had some of the files that were squashed into it, and not all';
    return { state: 'drifted', drift: 'part way', problem: { file, message } };
  }
  const hasRun = receipt?.state === 'done' || !!old;
  if (hasRun && verdict?.result === 'fails') return { state: 'drifted', drift: 'changed', problem: verdict.problem };
  if (hasRun || verdict?.result === 'passes') return { state: 'deployed' };
  if (!verdict && !node.once) return { state: 'unknown' };
  if (ledger.unreadable) return { state: 'unknown', problem: cannotRead(node, ledger.unreadable) };
  return { state: 'pending', problem: verdict?.problem ?? { file, message: 'it has no receipt' } };
}

function obstacleIn(node: Node, receipt: FoundReceipt): Problem | undefined {
  if (receipt.state === 'unreadable' || receipt.state === 'alien') return cannotRead(node, receipt);
  if (!node.receipt || receipt.name === node.receipt.name) return undefined;
  const name = decodeField(receipt.name);
  return {
    file: node.file,
    line: node.once?.line,
    message: `the receipt ${receipt.object} is that of ${name}`,
    hint: `if this file is that migration, write: -- #Once: ${name}\nif it is another, give it another word`,
  };
}

function cannotRead({ file }: Node, { object }: FoundReceipt): Problem {
  return { file, message: `the receipt ${object} cannot be read`, hint: 'a newer gomisql may have written it' };
}

function waitsFor(need: Node): Problem {
  return { message: `it waits for ${need.name}` };
}

/** From the last migration to the first, so that each has heard from all that depend on it. */
function applyDependents(graph: Graph, states: States): void {
  const witnesses = new Map(states.survey.ledger.claims.map(({ old, by }) => [old, by]));
  const { retirements } = states.survey;
  const firstRecorded = graph.order.findIndex((node) => isRecorded(node, states.survey));
  for (const [at, node] of [...graph.order.entries()].reverse()) {
    let witness = witnesses.get(node);
    // The old tool ran its steps in order, but a record that had begun by then and leaves this one out says otherwise.
    const wasLeftOut = firstRecorded !== -1 && firstRecorded < at;
    const isImplied = witness && node.origin?.format && !retirements.verifyOf(node) && !wasLeftOut;
    if (isImplied && states.of(node).state === 'pending') states.set(node, { state: 'deployed' });
    const status = states.of(node);
    if (status.state === 'pending' && witness) states.set(node, { ...status, state: 'drifted', because: witness });
    if (status.state === 'superseded') witness ??= status.because;
    else if (status.state === 'deployed' || status.state === 'drifted') witness = node;
    if (witness) for (const need of node.needs) witnesses.set(need, witness);
    if (!states.hasRun(node)) continue;
    for (const old of node.replaces)
      if (old.problems.length === 0 && states.of(old).drift !== 'dirty')
        states.set(old, { state: 'superseded', because: node });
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
