import type { Failure, Writer } from '../client/database.ts';
import type { Notice } from '../client/dialect.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import { listNames } from '../migration/names.ts';
import { type Reach, reachOf, wordsOf } from '../migration/reach.ts';
import type { Section } from '../migration/section.ts';
import { closure, type Node, namesOf } from '../plan/graph.ts';
import type { Standings, Verdict } from '../plan/states.ts';
import { type Attempt, brokeOthers, interrupted, sectionFailed, verdictUnknown, wrongVerdict } from './failures.ts';
import type { Hooks } from './hooks.ts';
import type { Action } from './options.ts';
import { isRunnable, type Runnable } from './survey.ts';
import { Watch } from './watch.ts';
import type { Workspace } from './workspace.ts';

interface Neighbours {
  /** Others are running, so it checks only itself. */
  beside?: boolean;
  next?: Runnable;
}

/** The steps of one deploy, revert or redo, and what they have committed. */
export class Run {
  readonly deployed: string[] = [];
  readonly reverted: string[] = [];
  readonly always: string[] = [];
  readonly watch = new Watch();
  /** What was committed, for naming a culprit in the last sweep. */
  private readonly history: Attempt[] = [];
  /** The next migration's verdict, if it was taken along with the proof of the one before it. */
  private ahead?: { node: Runnable; verdict: Verdict; lock: Promise<void> };

  constructor(
    readonly workspace: Workspace,
    readonly standings: Standings,
    readonly hooks: Hooks,
  ) {}

  /** Leaves out those that the plan will revert. */
  startWatching(except: Node[]): void {
    const leaving = new Set(except);
    for (const node of this.workspace.graph.order) {
      if (isRunnable(node) && this.standings.of(node).state === 'deployed' && !leaving.has(node)) this.watch.add(node);
    }
  }

  /** One migration from its verdict to its commit. */
  async step(writer: Writer, node: Runnable, action: Action, { beside, next }: Neighbours = {}): Promise<void> {
    const started = Date.now();
    if (!(await this.isDue(writer, node, action))) return;
    await this.hooks.aroundStep('before', action, node.name);
    const { target } = this.workspace;
    const section = sectionOf(node, action);
    const attempt = this.attempt(node, action, this.fateOnFailure(section));
    const suspects = beside ? [] : this.suspects(node, action, reachOf(section));
    // Nothing happens between this proof and the next verdict, unless the commit fires triggers.
    const ahead =
      section.residue === 'none' &&
      !this.hooks.interleaved &&
      this.workspace.database.allowsBulk &&
      next?.verify.queries
        ? next
        : undefined;
    await this.guard(attempt, writer, async () => {
      if (section.nested) await this.must(attempt, writer.begin(section));
      await this.must(attempt, writer.run(section, this.listener(node)));
      // Where an error ends the client, the Verify that must now fail would take the Revert with it.
      const provenFirst = writer.inTransaction && (action === 'deploy' || target.dialect?.lenient !== undefined);
      if (provenFirst) await this.prove(attempt, writer, suspects, ahead);
      if (writer.inTransaction) await this.commit(attempt, writer);
      attempt.fate = 'kept';
      // What a section leaves in its session could have fooled a Verify that shared it.
      if (!provenFirst || section.residue === 'session')
        await this.prove(attempt, writer, provenFirst ? [] : suspects, ahead);
    });
    this.settle(node, action);
    this.report(node, action, Date.now() - started);
    await this.hooks.aroundStep('after', action, node.name);
  }

  /** An `#Always` file has no Verify to ask, before or after. */
  async repeat(writer: Writer, node: Node): Promise<void> {
    const started = Date.now();
    const section = sectionOf(node, 'deploy');
    const attempt = this.attempt(node, 'deploy', this.fateOnFailure(section));
    await this.workspace.database.checkLock();
    this.workspace.emit({ type: 'started', action: 'deploy', name: node.name });
    await this.guard(attempt, writer, async () => {
      if (section.nested) await this.must(attempt, writer.begin(section));
      await this.must(attempt, writer.run(section, this.listener(node)));
      if (writer.inTransaction) await this.commit(attempt, writer);
    });
    this.report(node, 'deploy', Date.now() - started);
  }

  /** Deploying changes verdicts, so each is taken again when its turn comes. */
  async isDue(writer: Writer, node: Runnable, action: Action): Promise<boolean> {
    const { database, emit, signal } = this.workspace;
    const stop = (): GomisqlError =>
      new GomisqlError('aborted', `interrupted before ${action}ing ${node.name}`, { migration: node.name });
    if (signal?.aborted) throw stop();
    const ahead = this.ahead?.node === node ? this.ahead : undefined;
    this.ahead = undefined;
    const [[verdict]] = await Promise.all([
      ahead ? [ahead.verdict] : writer.verify([node.verify]),
      ahead?.lock ?? database.checkLock(),
    ]);
    if (signal?.aborted) throw stop();
    if (verdict?.result === 'unknown') {
      const details = { migration: node.name, problems: [verdict.problem] };
      throw new GomisqlError(
        'unknown',
        `cannot tell whether ${node.name} is deployed, so it was not ${action}ed`,
        details,
      );
    }
    const due = (verdict?.result === 'passes') === (action === 'revert');
    if (!due) this.settle(node, action);
    emit({ type: due ? 'started' : 'skipped', action, name: node.name });
    return due;
  }

  fateOnFailure({ nested }: Section): Attempt['fate'] {
    return nested && this.workspace.database.promisesRollback ? 'rolled back' : 'partial';
  }

  /** A server may give the same warning for each of a hundred statements. It is passed on once. */
  listener({ name }: Node): (notice: Notice) => void {
    const warned = new Set<string>();
    return (notice) => {
      if (!warned.has(notice.message)) this.workspace.emit({ type: 'notice', name, ...notice });
      if (notice.severity === 'warning') warned.add(notice.message);
    };
  }

  attempt(node: Node, action: Action, fate: Attempt['fate']): Attempt {
    return { node, action, fate, caveat: this.workspace.target.dialect?.rollbackCaveat };
  }

  suspects(node: Runnable, action: Action, reach: Reach): Runnable[] {
    const exempt = action === 'deploy' ? closure([node], 'replaces') : new Set([node]);
    return this.watch.suspects(reach).filter((other) => !exempt.has(other));
  }

  /** Rolls back on any error, and says where an abort left things. */
  async guard(attempt: Attempt, writer: Writer, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      await writer.rollBack();
      throw this.workspace.signal?.aborted ? interrupted(attempt) : error;
    }
  }

  async must(attempt: Attempt, outcome: Promise<Failure | undefined>): Promise<void> {
    const failure = await outcome;
    if (!failure) return;
    const partly = attempt.fate === 'partial' && failure.kind === 'error' && !attempt.node.always;
    throw sectionFailed(attempt, failure, partly ? await this.warnOfPartial(attempt) : undefined);
  }

  async commit(attempt: Attempt, writer: Writer): Promise<void> {
    const failure = await writer.commit();
    if (failure?.kind === 'lost') attempt.fate = 'in doubt';
    if (failure) throw sectionFailed(attempt, failure);
  }

  /** The migration's own Verify must have turned, and those of the suspects must still pass. */
  async prove(attempt: Attempt, writer: Writer, suspects: Runnable[], next?: Runnable): Promise<void> {
    const { node, action } = attempt;
    const lock = next && this.workspace.database.checkLock();
    lock?.catch(() => {});
    const nodes = [node as Runnable, ...suspects, ...(next ? [next] : [])];
    const [own, ...others] = await writer.verify(nodes.map(({ verify }) => verify));
    if (next && lock) this.ahead = { node: next, verdict: others.pop() as Verdict, lock };
    if (own?.result === 'unknown') throw verdictUnknown(attempt, own.problem);
    if (own?.result === 'fails' && action === 'deploy') throw wrongVerdict(attempt, own.problem);
    if (own?.result === 'passes' && action === 'revert') throw wrongVerdict(attempt);
    const broken = problemsWith('fails', suspects, others);
    if (broken.size > 0) {
      if (attempt.fate === 'kept') this.report(node, action, 0);
      throw brokeOthers(attempt, broken);
    }
    const [unknown] = problemsWith('unknown', suspects, others).values();
    if (unknown) throw verdictUnknown(attempt, unknown);
  }

  /** Brings the watch up to date with a migration that has turned. */
  settle(node: Runnable, action: Action): void {
    if (action === 'revert') return;
    if (node.replaces.length > 0)
      for (const old of closure([node], 'replaces')) this.watch.members.delete(old as Runnable);
    this.watch.add(node);
  }

  report(node: Node, action: Action, milliseconds: number): void {
    (node.always ? this.always : action === 'deploy' ? this.deployed : this.reverted).push(node.name);
    this.history.push(this.attempt(node, action, 'kept'));
    this.workspace.emit({ type: 'done', action, name: node.name, milliseconds, ...(node.always && { always: true }) });
  }

  /** Exit code 0 must mean that all of it is true at the end, as another connection sees it. */
  async sweep(): Promise<void> {
    const last = this.history.at(-1);
    if (!last) return;
    const nodes = [...this.watch.members];
    const verdicts = await this.workspace.database.verify(nodes.map(({ verify }) => verify));
    const broken = problemsWith('fails', nodes, verdicts);
    if (broken.size > 0) {
      const words = new Set([...broken.keys()].flatMap(({ verify }) => wordsOf(verify?.text ?? '')));
      const candidates = this.history.filter(({ node }) => !broken.has(node));
      const likely = candidates.findLast(({ node, action }) =>
        [...reachOf(sectionOf(node, action)).names].some((name) => words.has(name)),
      );
      throw brokeOthers(likely ?? candidates.at(-1) ?? last, broken);
    }
    const unknown = problemsWith('unknown', nodes, verdicts);
    if (unknown.size === 0) return;
    const message = `the run's work is committed, but there is no final verdict on ${listNames(namesOf(unknown.keys()))}`;
    throw new GomisqlError('unknown', message, { problems: [...unknown.values()].slice(0, 1) });
  }

  private async warnOfPartial({ node, action }: Attempt): Promise<string | undefined> {
    const [verdict] = await this.workspace.database.verify([(node as Runnable).verify]).catch(() => []);
    if (verdict?.result !== (action === 'deploy' ? 'passes' : 'fails'))
      return 'undo by hand what ran before the error, then try again';
    return `its Verify now ${verdict.result} all the same, so the next ${action} will skip it: finish it by hand, or make the Verify stricter`;
  }
}

export function sectionOf(node: Node, action: Action): Section {
  return node[action] as Section;
}

function problemsWith(result: 'fails' | 'unknown', nodes: Node[], verdicts: Verdict[]): Map<Node, Problem> {
  const found = new Map<Node, Problem>();
  for (const [index, verdict] of verdicts.entries()) {
    if (verdict.result === result) found.set(nodes[index] as Node, verdict.problem);
  }
  return found;
}
