// The receipt that each #Once file of a graph leaves.
import type { Graph, Node } from './graph.ts';
import { closure } from './graph.ts';
import { encodeField, fingerprintFrom, objectFor } from './receipt.ts';

const FINGERPRINTS = new WeakMap<Node, string>();

/** Gives each `#Once` file its receipt. Two that would share one get a problem. */
export function assignReceipts(graph: Graph): void {
  const owners = new Map<string, Node>();
  for (const node of graph.order) {
    if (!node.once) continue;
    const object = objectFor(node.once.name);
    const twin = owners.get(object);
    if (twin) {
      reportShared(node, twin, object);
      reportShared(twin, node, object);
    }
    owners.set(object, node);
    const entries = supersededBy(node).map(({ old, part }) => ({
      name: entryNameOf(old),
      fingerprint: fingerprintOf(graph, old),
      part: part && encodeField(part),
    }));
    for (const text of node.squashed?.files ?? []) {
      const [name = '', fingerprint = ''] = text.split('@');
      entries.push({ name, fingerprint, part: undefined });
    }
    node.receipt = { object, name: encodeField(node.once.name), entries };
  }
}

function reportShared({ problems, file, once }: Node, other: Node, object: string): void {
  const hint = 'give the one that was never deployed another word after #Once:';
  problems.push({ file, line: once?.line, message: `it would share the receipt ${object} with ${other.file}`, hint });
}

/** All that it supersedes, also through those that it supersedes as a whole. */
export function supersededBy(node: Node): { old: Node; part?: string }[] {
  const whole = closure([node], 'replaces');
  const parts = [...whole].flatMap(({ retires }) => retires).filter(({ old }) => !whole.has(old));
  whole.delete(node);
  return [...Array.from(whole, (old) => ({ old })), ...parts];
}

export function entryNameOf({ once, name }: Node): string {
  return encodeField(once?.name ?? name);
}

/** They are worked out only up to the node that is asked for, so that a project without receipts pays nothing. */
export function fingerprintOf(graph: Graph, wanted: Node): string {
  for (const node of graph.order) {
    if (FINGERPRINTS.has(wanted)) break;
    if (FINGERPRINTS.has(node)) continue;
    const ofNeeds = node.needs.map((need) => FINGERPRINTS.get(need) ?? '');
    FINGERPRINTS.set(node, fingerprintFrom(node, ofNeeds));
  }
  return FINGERPRINTS.get(wanted) ?? '';
}

/** The files that an entry may find by fingerprint: those without a receipt's name, and without an exact twin. */
export function byFingerprint(graph: Graph): Map<string, Node> {
  const found = new Map<string, Node>();
  const shared: string[] = [];
  for (const node of graph.order.toReversed().filter(({ once }) => !once)) {
    const fingerprint = fingerprintOf(graph, node);
    if (found.has(fingerprint)) shared.push(fingerprint);
    found.set(fingerprint, node);
  }
  for (const fingerprint of shared) found.delete(fingerprint);
  return found;
}
