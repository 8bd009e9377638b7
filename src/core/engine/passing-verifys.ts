import { closure, isRunnable, type Node, type Runnable } from '../plan/graph.ts';
import { Retirements } from '../plan/retirements.ts';
import type { Section } from '../project/section.ts';
import { isDestructive } from '../project/section.ts';
import { isRepeatable } from '../sql/repeatable.ts';
import { Reach } from './reach.ts';
import type { Task } from './task.ts';

/** The migrations whose Verify passes, which a run must not break. */
export class PassingVerifys {
  readonly members = new Set<Runnable>();
  private readonly names = new Reach(this.members);
  /** Members that `names` has not been told of. Many runs never ask it, and need not read a Verify for its names. */
  private readonly unread: Runnable[] = [];

  constructor(readonly retirements = new Retirements()) {}

  /** What is left of the Verify of each, for those that have some left. */
  questionsFor(nodes: Iterable<Node>): Map<Node, Section> {
    const questions = new Map<Node, Section>();
    for (const node of nodes) {
      const verify = this.retirements.verifyOf(node);
      if (verify) questions.set(node, verify);
    }
    return questions;
  }

  /** What is left to ask of each of these migrations that is still a member. */
  questionsAmong(nodes: Iterable<Runnable>): Map<Node, Section> {
    return this.questionsFor([...nodes].filter((node) => this.members.has(node)));
  }

  add(node: Runnable): void {
    this.members.add(node);
    this.unread.push(node);
  }

  get reach(): Reach {
    for (const node of this.unread.splice(0)) this.names.add(node);
    return this.names;
  }

  /** After a task has done its work, or had none to do. */
  update({ node, action }: Task): void {
    if (action === 'revert') this.retirements.withdraw(node);
    else if (isRunnable(node)) this.deployed(node);
  }

  deployed(node: Runnable): void {
    this.retirements.apply(node);
    for (const old of closure(node.replaces, 'replaces')) this.members.delete(old as Runnable);
    this.add(node);
  }

  /** Asking all Verifys after each task would take quadratic time, so these are the ones that it can reach by name. */
  suspectsOf({ node, section }: Task): Runnable[] {
    return node.always ? [] : (this.reach.of(section) ?? [...this.members]);
  }
}

/** Whether its Deploy is known to fail or to change nothing, if it should run again. */
export function isHarmlessTwice({ deploy, origin }: Node): boolean {
  if (!deploy || deploy.program || !deploy.statements.every(isRepeatable)) return false;
  // What was dropped or renamed may come back. In an imported history, `import` has seen to that.
  return !!origin?.format || !isDestructive(deploy);
}

/**
 * For Deploys that run in this order on a database that was empty, the suspects that cannot wait for the last check.
 * A broken migration looks pending and would run again, unless it has a receipt. A deployed dependent shows the drift
 * too, but may itself be broken or reverted later, so it is enough only where a second run would do no harm.
 */
export function urgentSuspectsOf(tasks: Task[], { members }: PassingVerifys): Map<Task, Runnable[]> {
  const ahead = new PassingVerifys();
  for (const node of members) ahead.add(node);
  const unguarded = new Set<Node>([...members].filter(({ once }) => !once));
  const suspects = new Map<Task, Runnable[]>();
  for (const task of tasks) {
    const { node } = task;
    if (node.always) continue;
    for (const need of node.needs) if (unguarded.has(need) && isHarmlessTwice(need)) unguarded.delete(need);
    // In most chains there are none, and no Verify need be read for its names.
    suspects.set(task, unguarded.size === 0 ? [] : ahead.suspectsOf(task).filter((other) => unguarded.has(other)));
    ahead.update(task);
    if (!node.once) unguarded.add(node);
  }
  return suspects;
}
