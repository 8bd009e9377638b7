import type { Graph, Node } from './graph.ts';
import { entryFor, entryNameOf, hashOf, squashedEntriesOf } from './once.ts';
import { type Entry, encodeField } from './receipt.ts';

/** `name`: only the name fits. `squashed`: it is one of the old files of that node. */
export interface Match {
  node: Node;
  by: 'content' | 'name' | 'squashed';
}

/**
 * The patterns by which an entry finds its file, as `name@fingerprint@hash` with `*` for any. The first that fits
 * counts, here and in a bundle. An entry without a hash has `-` there.
 */
export function patternsOf(graph: Graph): Map<string, Match> {
  const entries = new Map(graph.order.map((node) => [node, entryFor(graph, node)]));
  const twins = new Map<string, number>();
  for (const { fingerprint } of entries.values()) twins.set(fingerprint, (twins.get(fingerprint) ?? 0) + 1);
  const patterns = new Map<string, Match>();
  const add = (pattern: string, node: Node, by: Match['by']): void => {
    if (!patterns.has(pattern)) patterns.set(pattern, { node, by });
  };
  for (const node of graph.order)
    for (const { name, fingerprint } of squashedEntriesOf(node)) add(`${name}@${fingerprint}@*`, node, 'squashed');
  for (const [node, { name, fingerprint, hash }] of entries) {
    add(`${name}@${fingerprint}@-`, node, 'content');
    add(`${name}@*@${hash}`, node, 'content');
  }
  // A renamed file is known by its fingerprint, unless it has an exact twin. One with an id is known by that.
  for (const [node, { fingerprint, hash }] of entries)
    if (!node.once?.id && twins.get(fingerprint) === 1)
      for (const known of [hash, '-']) add(`*@${fingerprint}@${known}`, node, 'content');
  for (const [node, { name }] of entries) add(`${name}@*@*`, node, node.once?.id ? 'content' : 'name');
  for (const node of graph.order)
    if (!node.once?.id && !node.squashed) add(`${encodeField(node.name)}@*@*`, node, 'name');
  return patterns;
}

/** Gives the function that finds the file of an entry. Most entries fit by their name and hash alone. */
export function entryFinder(graph: Graph): (entry: Entry) => Match | undefined {
  const hasSquashed = graph.order.some(({ squashed }) => squashed);
  const byName = new Map(hasSquashed ? [] : graph.order.toReversed().map((node) => [entryNameOf(node), node]));
  let patterns: Map<string, Match> | undefined;
  return (entry) => {
    const node = byName.get(entry.name);
    if (node && entry.hash === hashOf(node)) return { node, by: 'content' };
    patterns ??= patternsOf(graph);
    return findByPattern(patterns, entry);
  };
}

function findByPattern(patterns: Map<string, Match>, { name, fingerprint, hash = '-' }: Entry): Match | undefined {
  const keys = [
    `${name}@${fingerprint}@*`,
    `${name}@${fingerprint}@${hash}`,
    `${name}@*@${hash}`,
    `*@${fingerprint}@${hash}`,
    `${name}@*@*`,
  ];
  return keys.map((key) => patterns.get(key)).find(Boolean);
}
