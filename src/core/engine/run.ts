import type { Notice } from '../client/framing.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import { listNames } from '../names.ts';
import { type Node, namesOf } from '../plan/graph.ts';
import { START_OF_STATEMENTS, startOfRanges } from '../plan/progress.ts';
import type { States } from '../plan/states.ts';
import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import { type Unit, unitsOf } from '../project/units.ts';
import { type Attempt, brokeOthers, lostReceipts } from './failures.ts';
import type { Hooks } from './hooks.ts';
import type { Log } from './log.ts';
import { PassingVerifys } from './passing-verifys.ts';
import { ReceiptKeeper, type Undoing } from './receipts/keeper.ts';
import { readLedger } from './receipts/read.ts';
import type { Task } from './task.ts';
import type { Workspace } from './workspace.ts';

/** One deploy, revert or redo, and what it has committed so far. */
export class Run {
  readonly deployed: string[] = [];
  readonly reverted: string[] = [];
  readonly always: string[] = [];
  readonly passing: PassingVerifys;
  readonly receipts: ReceiptKeeper;
  private readonly committed: Attempt[] = [];
  private readonly logged = new Set<Attempt>();

  constructor(
    readonly workspace: Workspace,
    readonly states: States,
    readonly hooks: Hooks,
    readonly log: Log,
  ) {
    this.passing = new PassingVerifys(states.survey.retirements);
    this.receipts = new ReceiptKeeper(workspace, states);
  }

  /** What is left of it by now. */
  verifyOf(node: Node): Section | undefined {
    return this.passing.retirements.verifyOf(node);
  }

  /** A new try, of which nothing is sent yet. */
  attempt(task: Task, undoing: Undoing): Attempt {
    const { node, action, section } = task;
    const mayGoOn = action === 'deploy' && (!!node.once || this.receipts.hasNote(task, undoing));
    const units = this.unitsToSend(task, mayGoOn);
    const notesStatements = units && mayGoOn ? START_OF_STATEMENTS : undefined;
    const progress = section.batch ? startOfRanges(section) : notesStatements;
    return {
      ...task,
      name: node.name,
      units,
      receipt: this.receipts.momentsOf(task, undoing, progress),
      onNotice: this.listener(node),
      fate: undoing === 'all' ? 'rolled back' : 'partial',
      started: Date.now(),
      milliseconds: 0,
    };
  }

  /** Outside a transaction, a section goes a statement at a time if one may be tried again, or a later run may go on. */
  private unitsToSend({ section, resumed }: Task, mayGoOn: boolean): Unit[] | undefined {
    const { target, retries } = this.workspace;
    if (!target.driver || section.nested || section.batch || section.program || !(mayGoOn || retries)) return undefined;
    const units = unitsOf(section, target.syntax);
    // On a new database, a single statement is quicker to start over than to keep notes on.
    const isWorthIt = units.length > 1 || !this.states.survey.empty || retries || resumed;
    return units[0]?.statements.length && isWorthIt ? units : undefined;
  }

  /** A server may give the same warning for each of a hundred statements. It is passed on once. */
  private listener({ name }: Node): (notice: Notice) => void {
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
    const { database, target } = this.workspace;
    // Only a new client sees the file that has the name now, and all that was written over it.
    if (target.driver?.connector.isFile) {
      await database.checkLock();
      await database.renewReaders?.();
    }
    await this.requireReceipts();
    const questions = this.passing.questionsFor(this.passing.members);
    const nodes = [...questions.keys()];
    const verdicts = await database.verify([...questions.values()]);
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
