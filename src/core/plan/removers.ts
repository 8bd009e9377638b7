import { namesLookedAt } from '../project/parts.ts';
import { effectsOf, runsCode, type Section } from '../project/section.ts';
import { createdWords, mentions, touchedWords, wordsOf } from '../sql/mentions.ts';
import type { Node } from './graph.ts';

interface Removal {
  /** The words that name what was dropped or renamed: a table, or a table and its part. */
  words: string[];
  by: Node;
}

/**
 * Finds the later migrations that drop or rename something which an earlier one works on and its Verify looks at.
 * Once one of those is deployed, that Verify's failure does not show that its Deploy never ran.
 */
export class Removers {
  private readonly byLastWord = new Map<string | undefined, Removal[]>();
  /** Their Deploys are read only when somebody asks. */
  private readonly unread: Node[] = [];

  /** To be called from the last migration to the first. */
  addLater(node: Node): void {
    this.unread.push(node);
  }

  /** The removers of a migration's work, among the migrations that were added so far. */
  of({ deploy, verify }: Node): Node[] {
    for (const node of this.unread.splice(0)) this.read(node);
    if (!deploy || !verify || this.byLastWord.size === 0) return [];
    const isWorkedOn = workOf(deploy);
    const sought = new Set(namesLookedAt(verify));
    const candidates = [...sought].flatMap((word) => this.byLastWord.get(word) ?? []);
    return candidates
      .filter(({ words }) => words.every((word) => sought.has(word)) && isWorkedOn(words))
      .map(({ by }) => by);
  }

  private read(node: Node): void {
    for (const words of node.deploy && !node.always ? removalsOf(node.deploy) : [])
      this.byLastWord.set(words.at(-1), [...(this.byLastWord.get(words.at(-1)) ?? []), { words, by: node }]);
  }
}

/** Code may work on anything. The columns of a new table are no effects, so for those their table is enough. */
function workOf(deploy: Section): (words: string[]) => boolean {
  const touched = new Set(touchedWords(deploy.statements));
  const mayTouchAnything = runsCode(deploy);
  return (words) => mayTouchAnything || words.some((word) => touched.has(word));
}

/** What the Deploy makes again does not count. */
function removalsOf(deploy: Section): string[][] {
  const recreated = new Set(createdWords(deploy.statements));
  return effectsOf(deploy)
    .filter(({ action, object }) => /drop|rename/.test(action) && object.name && !mentions(recreated, object.name))
    .map(({ type, table, object }) => wordsOf(`${/column|constraint/.test(type) ? table?.name : ''} ${object.name}`))
    .filter((words) => words.length > 0);
}
