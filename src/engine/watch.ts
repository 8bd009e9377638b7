import { type Reach, wordsOf } from '../migration/reach.ts';
import type { Runnable } from './survey.ts';

/** The migrations whose Verify passes, which a run must not break. */
export class Watch {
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

  /**
   * Those to verify again right after a section. Asking all of them each time would take quadratic time, so a section
   * that only adds things is held against the Verifys that mention them; the run's last sweep catches the rest.
   */
  suspects(reach: Reach): Runnable[] {
    if (reach.destructive || reach.opaque) return [...this.members];
    const mentioning = new Set([...reach.names].flatMap((name) => this.byWord.get(name) ?? []));
    return [...mentioning].filter((node) => this.members.has(node));
  }
}
