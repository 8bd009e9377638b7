import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';
import { createdWords, mentions, wordsOf } from '../sql/mentions.ts';
import type { Graph, Node } from './graph.ts';

interface Removal {
  /** The words that name what was dropped or renamed: a table, or a table and its part. */
  words: string[];
  by: Node;
}

/** For each victim, the later migrations that drop or rename something which it creates and verifies. */
export function findRemovers(
  graph: Graph,
  isVictim: (node: Node) => boolean,
  counts: (node: Node) => boolean,
): Map<Node, Node[]> {
  const removers = new Map<Node, Node[]>();
  const byLastWord = new Map<string | undefined, Removal[]>();
  const first = graph.order.findIndex(isVictim);
  for (const node of first === -1 ? [] : graph.order.slice(first).reverse()) {
    if (!node.deploy || node.always) continue;
    if (node.verify && byLastWord.size > 0 && isVictim(node)) {
      const written = new Set(wordsOf(node.deploy.text));
      const shared = new Set(wordsOf(node.verify.text).filter((word) => written.has(word)));
      const candidates = [...shared].flatMap((word) => byLastWord.get(word) ?? []);
      const found = candidates.filter(({ words }) => words.every((word) => shared.has(word))).map(({ by }) => by);
      if (found.length > 0) removers.set(node, found);
    }
    for (const words of counts(node) ? removalsOf(node.deploy) : [])
      byLastWord.set(words.at(-1), [...(byLastWord.get(words.at(-1)) ?? []), { words, by: node }]);
  }
  return removers;
}

/** What the Deploy makes again does not count. */
export function removalsOf(deploy: Section): string[][] {
  const recreated = new Set(createdWords(deploy.statements));
  return effectsOf(deploy)
    .filter(({ action, object }) => /drop|rename/.test(action) && object.name && !mentions(recreated, object.name))
    .map(({ type, table, object }) => wordsOf(`${/column|constraint/.test(type) ? table?.name : ''} ${object.name}`))
    .filter((words) => words.length > 0);
}
