// The receipt that each #Once file of a graph leaves, and how a receipt names other files.

import { randomBytes } from 'node:crypto';
import type { Migration } from '../project/migration.ts';
import { digestOf } from '../sql/digest.ts';
import { gistOfFirstChange } from '../sql/half-way.ts';
import { wordsOf } from '../sql/mentions.ts';
import { closure, type Graph, type Node } from './graph.ts';
import type { Receipt } from './receipt.ts';
import {
  CHANGED,
  COUNTER,
  decodeField,
  type Entry,
  encodeField,
  NOTE_PREFIX,
  objectFor,
  readEntries,
  shortHash,
} from './receipt.ts';
import { hashesOfValues } from './values.ts';

const FINGERPRINTS = new WeakMap<Node, string>();
const HASHES = new WeakMap<object, string>();

/** Gives each file that leaves one its receipt. Two that would share one get a problem. */
export function assignReceipts(graph: Graph): void {
  const owners = new Map<string, Node>();
  const reserved = reservedObjects(graph);
  for (const node of graph.order) {
    if (!node.once && !node.whenChanged) continue;
    const { name, id } = node.once ?? { name: node.name, id: CHANGED };
    const object = objectFor(name, id);
    const twin = owners.get(object);
    if (twin) reportShared(twin, object, node.file);
    const other = twin?.file ?? reserved.get(object);
    if (other) reportShared(node, object, other);
    owners.set(object, node);
    const entries = supersededBy(node).map(({ old, part }) => entryFor(graph, old, part));
    entries.push(...squashedEntriesOf(node).map((entry) => ({ ...entry, part: undefined })));
    node.receipt = { object, name: encodeField(name), id, hash: hashOf(node), entries };
  }
}

function reservedObjects({ order }: Graph): Map<string, string> {
  const reserved = new Map([[COUNTER, 'the counter']]);
  for (const node of order)
    for (const object of formerReceiptsOf(node).keys())
      reserved.set(object, `a file that was squashed into ${node.file}`);
  return reserved;
}

function reportShared({ problems, file, once }: Node, object: string, other: string): void {
  const hint = once ? 'give the one that was never deployed another word after #Once:' : 'rename one of the files';
  problems.push({ file, line: once?.line, message: `it would share the receipt ${object} with ${other}`, hint });
}

export function noteObjectOf({ name }: Pick<Migration, 'name'>): string {
  return NOTE_PREFIX + shortHash(name);
}

/** The notes that the files in a squashed one may have left. */
export function formerNotesOf(node: Migration): string[] {
  return squashedEntriesOf(node).map(({ name }) => noteObjectOf({ name: decodeField(name.replace(/\+.*/, '')) }));
}

/** Its id stands for the first change of the Deploy, by which it finds a file that was mended and renamed. */
export function noteFor(node: Migration): Receipt {
  const { text, rules } = node.writtenDeploy ?? {};
  const id = rules && digestOf(gistOfFirstChange(text ?? '', rules), rules);
  return { object: noteObjectOf(node), name: encodeField(node.name), id, hash: hashOf(node), entries: [] };
}

/** For the `#Once` line of a Deploy that has run nowhere yet. */
export function newId(): string {
  return randomBytes(4).toString('hex');
}

/** The objects of the receipts that the files in a squashed one left, each with its hash if that is known. */
export function formerReceiptsOf({ squashed }: Migration): Map<string, string | undefined> {
  return new Map(
    squashed?.receipts.map((text) => text.split('@') as [string, string?]).map(([object, hash]) => [object, hash]),
  );
}

export function squashedEntriesOf({ squashed }: Migration): Entry[] {
  return squashed ? readEntries(squashed.files.join(' ')) : [];
}

/** The objects by which a run knows where the project's receipts are. */
export function objectsOfProject({ order }: Graph): string[] {
  return order.flatMap((node) => (node.receipt ? [node.receipt.object, ...formerReceiptsOf(node).keys()] : []));
}

/** All that it supersedes, also through those that it supersedes as a whole. */
export function supersededBy(node: Node): { old: Node; part?: string }[] {
  if (node.replaces.length === 0) return node.retires;
  const whole = closure([node], 'replaces');
  const parts = [...whole].flatMap(({ retires }) => retires).filter(({ old }) => !whole.has(old));
  whole.delete(node);
  return [...Array.from(whole, (old) => ({ old })), ...parts];
}

export function entryFor(graph: Graph, node: Node, part?: string): Entry {
  return {
    name: entryNameOf(node),
    // It takes reading every earlier Deploy, and is needed only to write a receipt or to find a renamed file.
    get fingerprint() {
      return fingerprintOf(graph, node);
    },
    hash: hashOf(node),
    part: part && encodeField(part),
  };
}

export function entryNameOf({ once, name }: Node): string {
  return encodeField(once?.name ?? name) + (once?.id ? `+${once.id}` : '');
}

export function hashOf({ writtenDeploy, whenChanged, deploy }: Migration): string {
  if (!writtenDeploy) return shortHash('');
  if (!HASHES.has(writtenDeploy)) {
    const { text, rules } = writtenDeploy;
    const included = whenChanged?.included === undefined ? [] : [digestOf(whenChanged.included, rules)];
    const more = whenChanged && deploy ? [...included, ...hashesOfValues(deploy)] : [];
    HASHES.set(
      writtenDeploy,
      more.length > 0 ? shortHash([digestOf(text, rules), ...more].join()) : digestOf(text, rules),
    );
  }
  return HASHES.get(writtenDeploy) ?? '';
}

/**
 * A hash of what a migration does, looks for and depends on, but of no name. Fingerprints are worked out only up
 * to the node that is asked for, so that a project without receipts pays nothing.
 */
function fingerprintOf(graph: Graph, wanted: Node): string {
  for (const node of graph.order) {
    if (FINGERPRINTS.has(wanted)) break;
    if (FINGERPRINTS.has(node)) continue;
    const own = [node.deploy?.statements.map(({ names }) => names), wordsOf(node.verify?.text ?? '')];
    const ofNeeds = node.needs.map((need) => FINGERPRINTS.get(need) ?? '');
    FINGERPRINTS.set(node, shortHash(JSON.stringify([own, ofNeeds.sort()])));
  }
  return FINGERPRINTS.get(wanted) ?? '';
}
