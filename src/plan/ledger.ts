import type { Graph, Node } from './graph.ts';
import { byFingerprint, entryNameOf } from './once.ts';
import type { Entry, FoundReceipt } from './receipt.ts';
import { decodeField, encodeField, entryText } from './receipt.ts';

/** A migration, or a part of its Verify, that some receipt supersedes. */
export interface Claim {
  old: Node;
  part?: string;
  /** The receipt's owner; or only its name, if that file is not here. */
  by: Node | Pick<Node, 'name'>;
}

/** What the receipts in a database say of the migrations in a folder. */
export class Ledger {
  readonly own = new Map<Node, FoundReceipt>();
  readonly claims: Claim[] = [];
  /** One of a file that is not here, which may supersede anything. */
  unreadable?: FoundReceipt;

  /** `schemasOf` gives the schemas, beside the current one, that a migration writes to. */
  constructor(
    private readonly graph: Graph,
    private readonly found: FoundReceipt[] = [],
    schemasOf: (node: Node) => string[] = () => [],
  ) {
    const owners = new Map(graph.order.map((node) => [node.receipt?.object, node]));
    // A later release may have given a file its #Once.
    const namesakes = new Map(
      found.length > 0 ? graph.order.filter(({ once }) => !once).map((node) => [encodeField(node.name), node]) : [],
    );
    const concerns = ({ schema }: FoundReceipt, node: Node): boolean => !schema || schemasOf(node).includes(schema);
    const find = found.some(({ entries }) => entries.length > 0) ? this.finder() : undefined;
    for (const receipt of found) {
      const owner = owners.get(receipt.object) ?? namesakes.get(receipt.name);
      if (owner && !concerns(receipt, owner)) continue;
      if (owner) this.own.set(owner, receipt);
      else if (receipt.state === 'unreadable') this.unreadable = receipt;
      if (receipt.state !== 'done' && receipt.state !== 'begun') continue;
      for (const entry of receipt.entries) {
        const old = find?.(entry);
        if (!old || old === owner || !(owner || concerns(receipt, old))) continue;
        const by = owner ?? { name: decodeField(receipt.name) };
        this.claims.push({ old, part: entry.part && decodeField(entry.part), by });
      }
    }
  }

  /** Whether its Deploy has at least begun. */
  hasRun(node: Node): boolean {
    const state = this.own.get(node)?.state;
    return state === 'done' || state === 'begun';
  }

  /** Whether its receipt is there, and says all that it should. */
  isUpToDate(node: Node): boolean {
    const found = this.own.get(node);
    if (found?.state !== 'done' || found.open || this.formerReceipts(node).length > 0) return false;
    const stored = new Set(found.entries.map(entryText));
    return !!node.receipt?.entries.every((entry) => stored.has(entryText(entry)));
  }

  /** Those of the files that were squashed into this one. */
  formerReceipts({ squashed }: Node): FoundReceipt[] {
    return squashed
      ? this.found.filter(({ object, state }) => state !== 'alien' && squashed.receipts.includes(object))
      : [];
  }

  /** A migration of another release that has changed this one's work. */
  strangerOver(node: Node): string | undefined {
    return this.claims.find(({ old, by }) => old === node && !('file' in by))?.by.name;
  }

  private finder(): (entry: Entry) => Node | undefined {
    const { order } = this.graph;
    const fingerprints = byFingerprint(this.graph);
    const files = new Map(order.map((node) => [encodeField(node.name), node]));
    const words = new Map(order.filter(({ once }) => once).map((node) => [entryNameOf(node), node]));
    return ({ name, fingerprint }) => fingerprints.get(fingerprint) ?? words.get(name) ?? files.get(name);
  }
}
