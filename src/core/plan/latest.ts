// Which migrations ran last. No time is stored, so only dependencies and the numbers of receipts can show it.

import { SERIES_LENGTH } from './counter.ts';
import type { Node } from './graph.ts';
import type { Ledger } from './ledger.ts';

/** The last `count` of the deployed ones. Undefined if nothing shows which. */
export function latestOf(deployed: Node[], count: number, ledger: Ledger): Node[] | undefined {
  if (count >= deployed.length) return deployed;
  const placeOf = (node: Node): number => (ledger.own.get(node)?.number ?? 0) % SERIES_LENGTH;
  const numbered = deployed.filter(placeOf).sort((a, b) => placeOf(a) - placeOf(b));
  const previous = new Map(numbered.map((node, at) => [node, numbered[at - 1]]));
  const earlierThan = (nodes: Node[]): Set<Node> => {
    const step = (node: Node): Node[] => [...node.needs, previous.get(node) ?? []].flat();
    const found = new Set(nodes.flatMap(step));
    for (const node of found) for (const other of step(node)) found.add(other);
    return found;
  };

  let rest = deployed;
  while (rest.length > deployed.length - count) {
    const earlier = earlierThan(rest);
    if (rest.every((node) => earlier.has(node))) return undefined;
    rest = rest.filter((node) => earlier.has(node));
  }
  const staying = new Set(rest);
  const latest = deployed.filter((node) => !staying.has(node));
  const followsRest = (node: Node): boolean => {
    const earlier = earlierThan([node]);
    return rest.every((other) => earlier.has(other));
  };
  return latest.length === count && latest.every(followsRest) ? latest : undefined;
}
