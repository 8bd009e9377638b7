import { LEAVE_ALONE, narrowerSupersedes } from '../../../core/engine/failures.ts';
import { PassingVerifys } from '../../../core/engine/passing-verifys.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { listNames } from '../../../core/names.ts';
import { alwaysOf, type Graph, isRunnable, type Node, namesOf, type Runnable } from '../../../core/plan/graph.ts';
import type { Verdict } from '../../../core/plan/survey.ts';
import { referencesTo } from '../../../core/project/references.ts';
import type { Section } from '../../../core/project/section.ts';
import type { Name } from '../../../core/sql/cursor.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { compareCatalogs, describeTraits, outermost } from '../../catalog/compare.ts';
import type { Catalog, Change } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { isLeftOut } from '../../scratch/programs.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';
import { remadeTables } from '../proof/prove.ts';
import { notRestored } from '../suggest/revert.ts';
import { Dependencies, likelyCreators } from './dependencies.ts';
import type { EarlyPasses } from './early.ts';
import { acceptableFault, type Details, type Finding, fault, markerOf } from './finding.ts';
import { ordersThatDiffer } from './orders.ts';
import { lostRows } from './rows-kept.ts';
import { Scopes } from './scope.ts';
import { warningsOf } from './warnings.ts';

const UNPROVEN = {
  message: 'it would change the whole server, so it is not proven',
  hint: 'name a server that may be changed with --scratch URL',
};

/** Reads as much of the database as a migration can change. */
type Look = (knownCatalog?: Catalog) => Promise<Snapshot>;

interface Views {
  before: Snapshot;
  after: Snapshot;
  look: Look;
}

/** Takes migrations through Deploy, Revert and Deploy again, one after another, in a scratch database. */
export class Replay {
  private readonly applied = new Set<Runnable>();
  private readonly scopes = new Scopes();
  /** Those whose Verify passes and should go on passing. */
  private readonly passing = new PassingVerifys();
  private readonly dependencies: Dependencies;
  /** Absent after a fault that left the database in a state of no use. */
  private scratch?: Scratch;
  /** All of that database, if it has not changed since that was read. */
  private whole?: Snapshot;

  constructor(
    private readonly factory: ScratchFactory,
    private readonly graph: Graph,
    private readonly early: EarlyPasses,
    /** After each Deploy, ask every Verify, and not only those that it can reach. */
    private readonly asksAll: boolean,
  ) {
    for (const { deploy } of alwaysOf(graph, 'first')) if (deploy) this.scopes.note(deploy);
    this.dependencies = new Dependencies(factory, graph);
  }

  /** Takes these as they are, and examines none. False if something is wrong with them. */
  async startAfter(settled: Runnable[]): Promise<boolean> {
    for (const node of settled) {
      this.applied.add(node);
      this.scopes.note(node.deploy);
      this.passing.deployed(node);
      this.dependencies.record({ node, changes: [], changedRows: false });
    }
    try {
      return settled.length === 0 || !!(await this.resume());
    } catch (error) {
      if (error instanceof GomisqlError && error.kind === 'failed') return false;
      throw error;
    }
  }

  /** Those that were deployed before it. Undefined if it could not be. */
  before(node: Runnable): Runnable[] | undefined {
    return this.applied.has(node) ? [...this.applied].filter((other) => other !== node) : undefined;
  }

  /** Whether all that it depends on could be deployed. */
  canRun(node: Node): boolean {
    return node.needs.every((need) => (isRunnable(need) ? this.applied.has(need) : this.canRun(need)));
  }

  /** Unless it is `thorough`, it only makes the state for those that follow. */
  async examine(node: Runnable, thorough: boolean, watched = true): Promise<Finding[]> {
    const scratch = await this.resume();
    const scope = this.scopes.of(node);
    const look: Look = (known) => (scope ? scratch.snapshotOf(scope, known) : scratch.snapshot(known));
    const before = (!scope && this.whole) || (await look());
    this.whole = undefined;
    // What its Verify and its Revert are about may be what was left out.
    const isAbridged = this.factory.abridged.has(node.deploy);
    const isSkipped = isLeftOut(node.deploy);
    const early = await verdictOn(scratch, node);
    const findings = isAbridged
      ? acceptableFault('changes-server', node, { ...markerOf(node.deploy), ...UNPROVEN })
      : isSkipped
        ? []
        : this.early.findingsOf(node, early);
    const { problem, blocking, spoiled } = await scratch.rehearse(node.deploy, watched && thorough);
    if (problem) {
      await this.abandon();
      if (spoiled) return this.examine(node, thorough, false);
      const missing = await this.dependencies.explain(node, problem, likelyCreators(this.graph, node, problem));
      return [
        ...findings,
        missing ??
          fault('deploy-fails', node, {
            ...problem,
            hint:
              problem.hint ?? (isAbridged ? 'it may need what was left out; use --scratch URL' : 'correct the Deploy'),
            message: `its Deploy fails: ${problem.message}`,
          }),
      ];
    }
    const after = await look();
    if (!scope) this.whole = after;
    this.applied.add(node);

    const changes = compareCatalogs(before.catalog, after.catalog);
    await this.early.askAfter(scratch, node, after, changes);

    const own = await verdictOn(scratch, node);
    this.passing.deployed(node);
    if (own && own.result !== 'passes') this.passing.members.delete(node);
    const changedRows = compareContents(before.contents, after.contents);
    const broken = await this.brokenBy(scratch, node, this.suspectsOf(node, changes, changedRows));
    const failed = own?.result === 'passes' ? (early?.result === 'unknown' ? early : undefined) : own;
    if (failed && !isAbridged && !(isSkipped && missesOnlyRows(node, failed))) {
      const message = `its Verify ${failed.result === 'fails' ? 'fails after its Deploy' : 'gives no verdict'}: ${failed.problem.message}`;
      findings.push(
        fault('verify-fails', node, { ...failed.problem, message, hint: 'make the Verify and the Deploy agree' }),
      );
    } else if (!isAbridged && !isSkipped) findings.push(...(await this.dependencies.hidden(node)));
    findings.push(...broken, ...warningsOf(node, before, after, blocking, this.factory.driver));
    const remade =
      thorough && !node.accepts.includes('data-loss') ? remadeTables(node.deploy, before.catalog, after.catalog) : [];
    if (remade.length > 0) {
      const { catalog } = await scratch.definitions();
      findings.push(...(await lostRows(this.factory, [...this.applied].slice(0, -1), node, remade, catalog)));
    }
    this.dependencies.record({ node, changes, changedRows: changedRows.length > 0 });

    const faults =
      node.revert && thorough && !isAbridged && !isSkipped
        ? await this.roundTrip(node, node.revert, { before, after, look }, early)
        : [];
    return [...findings, ...faults.map((details) => fault('revert-incomplete', node, details))];
  }

  /** For when all have been examined. */
  tryOtherOrders(asked: Set<Node>): Promise<Finding[]> {
    return ordersThatDiffer(this.factory, this.dependencies.footprints, asked);
  }

  /** An `#Always` file must work again after it has run. */
  async repeat(node: Node): Promise<Finding[]> {
    const scratch = await this.resume();
    for (const when of ['', ' the second time']) {
      const problem = node.deploy && (await scratch.run(node.deploy));
      if (problem)
        return [
          fault('deploy-fails', node, {
            ...problem,
            message: `its Deploy fails${when}: ${problem.message}`,
            hint: 'it must work on every deploy',
          }),
        ];
    }
    return node.always === 'first' ? [] : this.brokenBy(scratch, node, this.passing.members);
  }

  /** Whether all Verifys that should pass still do. If not, some Deploy has reached further than it seemed to. */
  async isSound(): Promise<boolean> {
    const verifys = [...this.passing.questionsFor(this.passing.members).values()];
    const verdicts = verifys.length > 0 ? await (await this.resume()).verify(verifys) : [];
    return verdicts.every(({ result }) => result === 'passes');
  }

  /** By what its Deploy names, and by what it was seen to change. */
  private suspectsOf(node: Runnable, changes: Change[], changedRows: string[]): Iterable<Runnable> {
    const { reach, members } = this.passing;
    const named = !this.asksAll && reach.of(node.deploy);
    if (!named) return members;
    const nameOf = (name: string): Name => ({ name: name.replace(/\(.*/s, ''), written: [] });
    const effects = [
      ...changes.map(
        ({ object: { kind, name, table } }): Effect => ({
          action: 'alter',
          type: kind,
          object: nameOf(name),
          table: table ? nameOf(table) : undefined,
        }),
      ),
      ...changedRows.map((place): Effect => ({ action: 'update', type: 'table', object: nameOf(place) })),
    ];
    return new Set([...named, ...effects.flatMap((effect) => reach.concernedBy(effect))]);
  }

  private async brokenBy(scratch: Scratch, node: Node, suspects: Iterable<Runnable>): Promise<Finding[]> {
    const questions = this.passing.questionsFor([...suspects].filter((other) => other !== node));
    const verdicts = await scratch.verify([...questions.values()]);
    const broken = [...questions.keys()].filter((_, at) => verdicts[at]?.result !== 'passes');
    const first = verdicts.find((verdict) => verdict.result !== 'passes');
    if (!first) return [];
    for (const other of broken) this.passing.members.delete(other as Runnable);
    const names = namesOf(broken);
    const message = `it breaks the Verify of ${listNames(names)}: ${first.problem.message}`;
    const hint = node.always
      ? LEAVE_ALONE
      : `if that is meant, take it out of that Verify\nor add: -- #Supersedes: ${referencesTo(names)}\n${narrowerSupersedes(node)}`;
    return [fault('breaks-verify', node, { line: node.markerLines.Deploy, message, hint })];
  }

  private async roundTrip(
    node: Runnable,
    revert: Section,
    { before, after, look }: Views,
    early?: Verdict,
  ): Promise<Details[]> {
    const scratch = await this.resume();
    const hint = 'make the Revert undo all of the Deploy';
    const failure = await scratch.run(revert);
    if (failure) {
      await this.recover(after, look);
      return [{ ...failure, message: `its Revert fails: ${failure.message}`, hint }];
    }
    const reverted = await look();
    const faults: Details[] = outermost(compareCatalogs(before.catalog, reverted.catalog)).map((change) => {
      const object = labelOf(change.object);
      const what =
        change.traits.length > 0
          ? `differs: ${describeTraits(change)}`
          : change.after
            ? 'is still there'
            : 'is missing';
      return { ...markerOf(revert), object, message: `after its Revert, ${object} ${what}`, hint };
    });
    const places = faults.length > 0 ? [] : compareContents(before.contents, reverted.contents, node.ignores);
    for (const object of places) {
      faults.push({
        ...markerOf(revert),
        object,
        message: `its Revert does not restore the rows of ${object}`,
        hint: `${hint}, or excuse it with: -- #Ignore: ${object}`,
      });
    }
    if (faults.length === 0 && early?.result === 'fails' && (await verdictOn(scratch, node))?.result === 'passes')
      faults.push({ ...markerOf(revert), message: 'its Verify still passes after its Revert', hint });
    const again = await scratch.run(node.deploy);
    if (faults.length === 0 && again)
      faults.push({ ...again, message: `after its Revert, its Deploy fails: ${again.message}`, hint });
    if (faults.length > 0) {
      await this.recover(after, look);
      return faults;
    }
    // What was excused is gone, and later migrations may count on it.
    if (node.ignores.length > 0) await this.abandon();
    else if (this.whole) this.whole = await look(after.catalog);
    return [];
  }

  /** After a faulty Revert. Replaying the history is slow, so the database is kept if it is as the Deploy left it. */
  private async recover(after: Snapshot, look: Look): Promise<void> {
    if (notRestored(after, await look())) await this.abandon();
  }

  private async resume(): Promise<Scratch> {
    if (this.scratch) return this.scratch;
    this.scratch = await this.factory.create([...this.applied]);
    return this.scratch;
  }

  private async abandon(): Promise<void> {
    if (this.scratch) await this.factory.discard(this.scratch);
    this.scratch = undefined;
    this.whole = undefined;
  }
}

/** It finds the tables that it reads, and looks at no catalog. */
function missesOnlyRows({ verify }: Node, verdict: Verdict): boolean {
  const printsFail = verdict.result === 'fails' && verdict.problem.message.includes('#FAIL');
  return printsFail && !!verify?.parts?.every(({ tables }) => tables.length > 0);
}

async function verdictOn(scratch: Scratch, { verify }: Node): Promise<Verdict | undefined> {
  return verify && (await scratch.verify([verify]))[0];
}
