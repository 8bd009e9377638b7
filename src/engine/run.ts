import type { Notice } from '../client/framing.ts';
import type { Problem } from '../errors.ts';
import { GomisqlError } from '../errors.ts';
import { listNames } from '../names.ts';
import type { Node } from '../plan/graph.ts';
import { namesOf } from '../plan/graph.ts';
import type { States, Verdict } from '../plan/states.ts';
import type { Attempt } from './failures.ts';
import { brokeOthers } from './failures.ts';
import type { Hooks } from './hooks.ts';
import { PassingVerifys } from './passing-verifys.ts';
import type { Task } from './task.ts';
import type { Workspace } from './workspace.ts';

/** One deploy, revert or redo, and what it has committed so far. */
export class Run {
  readonly deployed: string[] = [];
  readonly reverted: string[] = [];
  readonly always: string[] = [];
  readonly passing = new PassingVerifys();
  private readonly committed: Attempt[] = [];

  constructor(
    readonly workspace: Workspace,
    readonly states: States,
    readonly hooks: Hooks,
  ) {}

  begin(task: Task, wholePlan = false): Attempt {
    const { database, target } = this.workspace;
    const fate = task.section.nested && database.promisesRollback ? 'rolled back' : 'partial';
    const caveat = wholePlan ? 'with the whole plan' : target.driver?.transactions.rollbackCaveat;
    return { ...task, fate, caveat, started: Date.now(), milliseconds: 0 };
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

  /** Exit code 0 must mean that all of it is true at the end, as another connection sees it. */
  async checkAll(): Promise<void> {
    if (this.committed.length === 0) return;
    const nodes = [...this.passing.members];
    const verdicts = await this.workspace.database.verify(nodes.map(({ verify }) => verify));
    const broken = problemsWith('fails', nodes, verdicts);
    if (broken.size > 0) throw brokeOthers(this.committed, broken);
    const unknown = problemsWith('unknown', nodes, verdicts);
    if (unknown.size === 0) return;
    const message = `the run's work is committed, but there is no final verdict on ${listNames(namesOf(unknown.keys()))}`;
    throw new GomisqlError('unknown', message, { problems: [...unknown.values()].slice(0, 1) });
  }
}

export function problemsWith(result: 'fails' | 'unknown', nodes: Node[], verdicts: Verdict[]): Map<Node, Problem> {
  const found = new Map<Node, Problem>();
  for (const [index, verdict] of verdicts.entries()) {
    if (verdict.result === result) found.set(nodes[index] as Node, verdict.problem);
  }
  return found;
}
