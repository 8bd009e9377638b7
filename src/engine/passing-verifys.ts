import type { Runnable } from '../plan/graph.ts';
import { closure, isRunnable } from '../plan/graph.ts';
import type { Section } from '../project/section.ts';
import { touchedWords, wordsOf } from '../sql/mentions.ts';
import type { Task } from './task.ts';

/** The migrations whose Verify passes, which a run must not break. */
export class PassingVerifys {
  readonly members = new Set<Runnable>();
  private readonly byWord = new Map<string, Runnable[]>();

  add(node: Runnable): void {
    this.members.add(node);
    for (const word of new Set(wordsOf(node.verify.text))) {
      const nodes = this.byWord.get(word);
      if (nodes) nodes.push(node);
      else this.byWord.set(word, [node]);
    }
  }

  /** After a task has done its work, or had none to do. */
  update({ node, action }: Task): void {
    if (action === 'revert' || !isRunnable(node)) return;
    for (const old of closure(node.replaces, 'replaces')) this.members.delete(old as Runnable);
    this.add(node);
  }

  /**
   * Those to verify again right after a task. Asking all of them each time would take quadratic time, so a section
   * that only adds things is held against the Verifys that mention them; the run's last check catches the rest.
   */
  suspectsOf({ node, section }: Task): Runnable[] {
    if (node.always) return [];
    if (mayBreakAnything(section)) return [...this.members];
    const mentioning = new Set(touchedWords(section.statements).flatMap((word) => this.byWord.get(word) ?? []));
    return [...mentioning].filter((other) => this.members.has(other));
  }
}

export function mayBreakAnything({ statements }: Section): boolean {
  return statements.some((statement) => statement.isDestructive || statement.mayDoAnything);
}
