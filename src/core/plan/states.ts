// Gathers the facts about each migration, and looks its state up in the table. bundle/states.sh does the same.

import type { Problem } from '../errors.ts';
import { hasProvingVerify, keepsToItself, leavingNothing, mayPassOnNothing, surelyLeftBy } from './footprints.ts';
import { type Graph, isGroup, isRunnable, type Node } from './graph.ts';
import { supersededBy } from './once.ts';
import { Removers } from './removers.ts';
import { CAUSES, type Cause, type Facts, ruleFor, type State } from './state-table.ts';
import { recordOf, type Survey, showsRun } from './survey.ts';

type Named = Pick<Node, 'name'>;

export interface Status {
  state: State;
  /** Absent for a group, a file that runs on every deploy and a broken one, as the table is not for those. */
  facts?: Facts;
  /** What makes it drifted. */
  cause?: Cause;
  /** Why its Verify did not pass, or what is wrong with its file. */
  problem?: Problem;
  /** The later migration that makes it superseded or drifted. */
  because?: Named;
}

export class States extends Map<Node, Status> {
  /** The partly applied migrations that a plain deploy runs again. Only a deploy finds them out. */
  readonly startingOver = new Set<Node>();

  constructor(readonly survey: Survey) {
    super();
  }

  of(node: Node): Status {
    return this.get(node) ?? { state: 'unknown' };
  }

  isDeployed(node: Node): boolean {
    return countsAsDeployed(this.of(node).state);
  }

  /** A record shows that too, whatever has become of the work. */
  hasRun(node: Node): boolean {
    return this.isDeployed(node) || showsRun(this.of(node).facts?.record);
  }
}

export function countsAsDeployed(state: State): boolean {
  return state === 'deployed' || state === 'superseded' || state === 'always';
}

/** Adds to the survey's retirements what the migrations that have run supersede. */
export function judge(graph: Graph, survey: Survey): States {
  const states = new Judge(graph, survey).run();
  for (const node of graph.order) {
    if (!isGroup(node) || states.of(node).state === 'superseded') continue;
    const missing = node.needs.filter((need) => !states.isDeployed(need));
    const certain = missing.find((need) => states.of(need).state !== 'unknown' && states.of(need).state !== 'invalid');
    const first = certain ?? missing[0];
    const waiting: Status = { state: certain ? 'pending' : 'unknown', problem: first && waitsFor(first) };
    states.set(node, first ? waiting : { state: 'deployed' });
  }
  return states;
}

const waitsFor = (need: Node): Problem => ({ message: `it waits for ${need.name}` });

class Judge {
  private readonly states: States;
  private readonly records = new Map<Node, Facts['record']>();
  /** The migrations that cannot have run, whatever their Verifys say, each with a dependency that has not. */
  private readonly waiting = new Map<Node, Node>();
  /** The migrations that come after one with a record. If an imported one of them has no record, it has not run. */
  private readonly leftOut = new Set<Node>();
  private readonly claimed: Set<Node>;
  /** For each migration, a later one that depends on it and has run, or may have. */
  private readonly dependents: Map<Node, Named>;
  /** The migrations that come before one which has surely run. */
  private readonly followed: Set<Node>;
  /** For a migration of which nothing shows that it has run, a later one that has it in `#Supersedes`. */
  private readonly namers = new Map<Node, Node>();
  /** The migrations that an unrecorded step supersedes, which may be why their Verifys fail. */
  private readonly doubted = new Set<Node>();
  private readonly removers = new Removers();
  private surelyLeft?: Map<Node, unknown>;

  constructor(
    private readonly graph: Graph,
    private readonly survey: Survey,
  ) {
    this.states = new States(survey);
    this.dependents = new Map(survey.ledger.claims.map(({ old, by }) => [old, by]));
    this.claimed = new Set(this.dependents.keys());
    this.followed = new Set(this.claimed);
    const blocked = new Set<Node>();
    let hasRecordBegun = false;
    for (const node of graph.order) {
      const record = recordOf(node, survey);
      this.records.set(node, record);
      if (node.always) continue;
      if (hasRecordBegun) this.leftOut.add(node);
      hasRecordBegun ||= showsRun(record);
      if (showsRun(record) || this.claimed.has(node)) continue;
      // A Verify that looks only for an absence also passes before the thing was ever made.
      const need = node.needs.find((each) => blocked.has(each));
      const isLacking = isRunnable(node) && /fails|none/.test(this.verdictOf(node));
      const waits =
        need && (survey.empty || isLacking || !node.deploy || (mayPassOnNothing(node) && !survey.traced.has(node)));
      if (waits && (survey.empty || !isLacking)) this.waiting.set(node, need);
      if (waits || (isLacking && (survey.empty || this.hasLeftNothing(node)))) blocked.add(node);
    }
  }

  private hasLeftNothing(node: Node): boolean {
    if (!this.survey.untouched.has(node) || this.records.get(node) !== 'none') return false;
    this.surelyLeft ??= surelyLeftBy(this.graph);
    return this.surelyLeft.has(node) && keepsToItself(node);
  }

  /** From the last migration to the first, so that each has heard from all that come after it. */
  run(): States {
    // Without any, it does not matter which migrations have surely run, and no Deploy need be read to find that out.
    const hasSuperseders = this.graph.order.some(({ replaces, retires }) => replaces.length + retires.length > 0);
    for (const node of this.graph.order.toReversed()) {
      const status = this.statusOf(node);
      this.states.set(node, status);
      this.removers.addLater(node);
      const { state, cause, because, facts } = status;
      const hasRun = !!facts && !node.always && this.states.hasRun(node);
      const mayHaveRun = hasRun || (!!cause && !node.always && CAUSES[cause].work === 'some');
      if (cause === 'unrecorded') for (const { old } of supersededBy(node)) this.doubted.add(old);
      const dependent = state === 'superseded' ? because : mayHaveRun ? node : this.dependents.get(node);
      const isSure = this.followed.has(node) || (hasSuperseders && hasRun && this.provesItself(node));
      for (const need of node.needs) {
        if (dependent) this.dependents.set(need, dependent);
        if (isSure) this.followed.add(need);
      }
      if (hasRun || cause === 'unproven') this.supersede(node, hasRun);
    }
    return this.states;
  }

  private statusOf(node: Node): Status {
    if (node.problems.length > 0) return { state: 'invalid', problem: node.problems[0] };
    if (node.always && !node.whenChanged) return { state: 'always' };
    const [later, because] = this.laterOf(node);
    if (isGroup(node)) return later === 'supersedes' ? { state: 'superseded', because } : { state: 'pending' };
    const record = this.records.get(node) ?? 'none';
    const verdict = this.isUnproven(node) ? 'unproven' : this.verdictOf(node);
    const facts: Facts = { record, verdict, file: this.kindOf(node), later };
    const { state, cause } = ruleFor(facts);
    return { state, facts, cause, because, problem: countsAsDeployed(state) ? undefined : this.problemOf(node) };
  }

  private kindOf(node: Node): Facts['file'] {
    if (!node.once) return node.whenChanged ? 'changed' : 'plain';
    if (node.once.id) return 'id';
    if (!node.origin?.format) return 'once';
    // Had it run since the record began, that would show it.
    return this.leftOut.has(node) ? 'id' : 'imported';
  }

  private verdictOf(node: Node): Facts['verdict'] {
    const result = this.survey.verdicts.get(node)?.result;
    if (result === 'unknown') return result;
    // Where the old files of a squashed migration have left nothing, a Verify that passes says nothing.
    const isUntouched = node.squashed && this.records.get(node) === 'none' && !this.claimed.has(node);
    if (!result || isUntouched || (node.idleVerify && result === 'passes')) return 'none';
    return this.waiting.has(node) ? 'fails' : result;
  }

  private problemOf(node: Node): Problem | undefined {
    const verdict = this.survey.verdicts.get(node);
    if (verdict && verdict.result !== 'passes') return verdict.problem;
    const need = verdict && this.waiting.get(node);
    return need && waitsFor(need);
  }

  private laterOf(node: Node): [Facts['later'], Named?] {
    const superseder = this.survey.retirements.superseder(node);
    if (superseder) return ['supersedes', superseder];
    const oldTable = this.leftOut.has(node) && this.survey.bypassed.get(node);
    if (oldTable) return ['bypassed', { name: oldTable }];
    if (this.namers.has(node)) return ['names', this.namers.get(node)];
    if (this.doubted.has(node)) return ['unrecorded'];
    const remover = this.removerOf(node);
    if (remover) return ['removes', remover];
    if (this.dependents.has(node)) return ['depends', this.dependents.get(node)];
    if (this.survey.unrecorded && node.origin?.format && this.verdictOf(node) === 'none') return ['unrecorded'];
    const { unreadable, stored } = this.survey.ledger;
    if (unreadable) return ['unreadable'];
    return [stored.missing > 0 ? 'missing' : 'none'];
  }

  /** A deployed migration that may be why this one's Verify fails, where no record says whether this one has run. */
  private removerOf(node: Node): Node | undefined {
    const isInDoubt = !this.survey.empty && !node.once?.id && this.records.get(node) === 'none';
    if (!isInDoubt || this.verdictOf(node) !== 'fails') return undefined;
    return this.removers.of(node).find((other) => this.states.of(other).state === 'deployed');
  }

  /** `#Supersedes` is no evidence that the older migration ran, so it retires only where something else is. */
  private supersede(node: Node, hasRun: boolean): void {
    const isShown = this.evidenceFor(node);
    for (const { old, part } of supersededBy(node)) {
      // What is left of a squashed file's Verify is part of the evidence for it.
      const isSquashedPart = !!part && this.records.get(old) === 'part';
      if (hasRun && (isSquashedPart || isShown(old))) this.survey.retirements.add({ old, part, by: node });
      else if (!isShown(old)) this.namers.set(old, node);
    }
  }

  private isUnproven(node: Node): boolean {
    const olds = supersededBy(node).map(({ old }) => old);
    if (olds.length === 0 || this.verdictOf(node) !== 'passes' || node.once?.id || node.squashed) return false;
    if (this.followed.has(node) || this.provesItself(node)) return false;
    const isShown = this.evidenceFor(node);
    return olds.some((old) => !isShown(old));
  }

  private provesItself(node: Node): boolean {
    if (showsRun(this.records.get(node)) || this.survey.traced.has(node)) return true;
    return this.verdictOf(node) === 'passes' && hasProvingVerify(node);
  }

  /** Tells whether something shows that a migration which this one supersedes has run, or that it does not matter. */
  private evidenceFor(node: Node): (old: Node) => boolean {
    let harmless: Node[] | undefined;
    const passes = (old: Node): boolean => this.verdictOf(old) === 'passes';
    return (old) => {
      const record = this.records.get(old);
      if (!old.deploy || showsRun(record) || this.claimed.has(old)) return true;
      if (old.squashed || old.once?.id || (old.once && record !== 'none')) return false;
      if (passes(old) || this.survey.traced.has(old)) return true;
      if (node.origin?.format && old.origin?.format) return !old.once || !this.leftOut.has(old);
      // Either receipt would say so, had the older one run first.
      if (old.once || this.survey.ledger.hasRun(node)) return false;
      this.surelyLeft ??= surelyLeftBy(this.graph);
      if (this.surelyLeft.has(old)) return false;
      if (this.followed.has(node) || this.provesItself(node)) return true;
      // An older Verify that still passes shows that the history stopped half way.
      harmless ??= supersededBy(node).some((each) => !each.part && passes(each.old)) ? [] : leavingNothing(node);
      return harmless.includes(old);
    };
  }
}
