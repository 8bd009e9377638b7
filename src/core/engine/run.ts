import type { Notice } from '../client/framing.ts';
import type { Problem } from '../errors.ts';
import { GomisqlError } from '../errors.ts';
import { listNames } from '../names.ts';
import type { Node } from '../plan/graph.ts';
import { namesOf } from '../plan/graph.ts';
import type { Progress } from '../plan/progress.ts';
import type { States } from '../plan/states.ts';
import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { Attempt } from './failures.ts';
import { brokeOthers, lostReceipts } from './failures.ts';
import type { Hooks } from './hooks.ts';
import { Log } from './log.ts';
import type { RunOptions } from './options.ts';
import { PassingVerifys } from './passing-verifys.ts';
import { readLedger } from './read-ledger.ts';
import { ReceiptKeeper } from './receipt-keeper.ts';
import type { Task } from './task.ts';
import type { Workspace } from './workspace.ts';

/** One deploy, revert or redo, and what it has committed so far. */
export class Run {
  readonly deployed: string[] = [];
  readonly reverted: string[] = [];
  readonly always: string[] = [];
  readonly passing: PassingVerifys;
  readonly receipts: ReceiptKeeper;
  readonly log: Log;
  private readonly committed: Attempt[] = [];
  private readonly logged = new Set<Attempt>();

  constructor(
    readonly workspace: Workspace,
    readonly states: States,
    readonly hooks: Hooks,
    readonly options: RunOptions,
  ) {
    this.log = new Log(workspace, options);
    this.passing = new PassingVerifys(states.survey.retirements);
    this.receipts = new ReceiptKeeper(workspace, states.survey);
  }

  /** What is left of it by now. */
  verifyOf(node: Node): Section | undefined {
    return this.passing.retirements.verifyOf(node);
  }

  begin(task: Task, start?: Progress, wholePlan = false): Attempt {
    const { database, target } = this.workspace;
    const fate = task.section.nested && database.promisesRollback ? 'rolled back' : 'partial';
    const caveat = wholePlan ? 'with the whole plan' : target.driver?.transactions.rollbackCaveat;
    const receipt = this.receipts.momentsOf(task, fate === 'rolled back', start);
    return { ...task, fate, caveat, receipt, started: Date.now(), milliseconds: 0 };
  }

  /** A server may give the same warning for each of a hundred statements. It is passed on once. */
  listener({ name }: Node): (notice: Notice) => void {
    const warned = new Set<string>();
    return (notice) => {
      if (!warned.has(notice.message)) this.workspace.emit({ type: 'notice', name, ...notice });
      if (notice.severity === 'warning') warned.add(notice.message);
    };
  }

  report(attempt: Attempt): void {
    const { node, action, milliseconds } = attempt;
    const names = action === 'deploy' ? this.deployed : this.reverted;
    (node.always ? this.always : names).push(node.name);
    this.committed.push(attempt);
    this.workspace.emit({ type: 'done', action, name: node.name, milliseconds, ...(node.always && { always: true }) });
  }

  /** A hook may fail after a section has got its line. */
  logOnce(attempt: Attempt, error?: unknown): void {
    const { node, action, started, fate } = attempt;
    if (!this.logged.has(attempt)) this.log.write({ action, name: node.name, started, error, fate });
    this.logged.add(attempt);
  }

  /** Exit code 0 must mean that all of it is true at the end, as another connection sees it. */
  async checkAll(): Promise<void> {
    if (this.committed.length === 0) return;
    await this.requireReceipts();
    const questions = this.passing.questionsFor(this.passing.members);
    const nodes = [...questions.keys()];
    const verdicts = await this.workspace.database.verify([...questions.values()]);
    const broken = problemsWith('fails', nodes, verdicts);
    if (broken.size > 0) throw brokeOthers(this.committed, broken);
    const unknown = problemsWith('unknown', nodes, verdicts);
    if (unknown.size === 0) return;
    const message = `the run's work is committed, but there is no final verdict on ${listNames(namesOf(unknown.keys()))}`;
    throw new GomisqlError('unknown', message, { problems: [...unknown.values()].slice(0, 1) });
  }

  /** A Deploy can drop a schema with receipts in it, or change the search path. */
  private async requireReceipts(): Promise<void> {
    const owners = [...this.passing.members].filter((node) => node.once && this.receipts.sql.slotOf(node).found);
    if (owners.length === 0) return;
    const ledger = await readLedger(this.workspace);
    const lost = owners.filter((node) => !ledger.hasRun(node));
    if (lost.length > 0) throw lostReceipts(lost);
  }
}

export function problemsWith(result: 'fails' | 'unknown', nodes: Node[], verdicts: Verdict[]): Map<Node, Problem> {
  const found = new Map<Node, Problem>();
  for (const [index, verdict] of verdicts.entries()) {
    if (verdict.result === result) found.set(nodes[index] as Node, verdict.problem);
  }
  return found;
}
