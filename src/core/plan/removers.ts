import { namesLookedAt } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import { effectsOf, runsCode } from '../project/section.ts';
import { createdWords, mentions, touchedWords, wordsOf } from '../sql/mentions.ts';
import type { Graph, Node } from './graph.ts';

interface Removal {
  /** The words that name what was dropped or renamed: a table, or a table and its part. */
  words: string[];
  by: Node;
}

/**
 * For each victim, the later migrations that drop or rename something which it works on and its Verify looks at.
 * Once one of those is deployed, that Verify's failure does not show that its Deploy never ran.
 */
export function findRemovers(graph: Graph, isVictim: (node: Node) => boolean): Map<Node, Node[]> {
  const removers = new Map<Node, Node[]>();
  const byLastWord = new Map<string | undefined, Removal[]>();
  const first = graph.order.findIndex(isVictim);
  for (const node of first === -1 ? [] : graph.order.slice(first).reverse()) {
    if (!node.deploy || node.always) continue;
    if (node.verify && byLastWord.size > 0 && isVictim(node)) {
      const isWorkedOn = workOf(node.deploy);
      const sought = new Set(namesLookedAt(node.verify));
      const candidates = [...sought].flatMap((word) => byLastWord.get(word) ?? []);
      const found = candidates.filter(({ words }) => words.every((word) => sought.has(word)) && isWorkedOn(words));
      if (found.length > 0)
        removers.set(
          node,
          found.map(({ by }) => by),
        );
    }
    for (const words of removalsOf(node.deploy))
      byLastWord.set(words.at(-1), [...(byLastWord.get(words.at(-1)) ?? []), { words, by: node }]);
  }
  return removers;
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
