import { entryFinder } from './entries.ts';
import type { Graph, Node } from './graph.ts';
import { formerNotesOf, formerReceiptsOf, hashOf, noteFor, noteObjectOf, supersededBy } from './once.ts';
import type { Entry, FoundReceipt } from './receipt.ts';
import {
  COUNTER,
  decodeField,
  encodeField,
  entryText,
  isNote,
  isUnfinished,
  PROGRESS_PREFIX,
  progressTableOf,
} from './receipt.ts';
import type { Facts } from './state-table.ts';
import { NOTHING_STORED, type Stored } from './stored.ts';

/** A migration, or a part of its Verify, that some receipt supersedes. */
export interface Claim {
  old: Node;
  part?: string;
  /** The receipt's owner; or only its name, if that file is not here. */
  by: Node | Pick<Node, 'name'>;
}

/** What is known beside the stored objects themselves. */
export interface Circumstances {
  /** What the connection itself suggests as the cause of any drift. */
  hint?: string;
  /** The other schemas that a migration's Deploy writes to, where its receipt may be misplaced. */
  schemasOf?(node: Node): string[];
  /** The migrations whose work a repair is about to wipe out. */
  wiped?: Set<Node>;
}

const PROGRESS_TABLE = new RegExp(`^${PROGRESS_PREFIX}[0-9a-f]{12}$`);

/** What the receipts in a database say of the migrations in a folder. */
export class Ledger {
  /** The receipts in the project's own place, whoever left them. */
  readonly receipts: FoundReceipt[];
  readonly counter?: number;
  readonly hasCounterTable: boolean;
  readonly progressTables: Set<string>;
  /** The receipts that may not speak of the rows that are there now. */
  readonly stale: Set<FoundReceipt>;
  readonly own = new Map<Node, FoundReceipt>();
  /** A migration's receipt in another schema, which its Deploy names. */
  readonly elsewhere = new Map<Node, FoundReceipt>();
  /** A receipt that fits a migration only in part. */
  readonly similar = new Map<Node, FoundReceipt>();
  /** For a squashed migration, the receipts of its old files. */
  readonly former = new Map<Node, FoundReceipt[]>();
  readonly withoutFile: FoundReceipt[];
  readonly claims: Claim[] = [];

  constructor(
    private readonly graph: Graph,
    readonly stored: Stored = NOTHING_STORED,
    readonly circumstances: Circumstances = {},
  ) {
    const here = stored.found.filter(({ schema }) => !schema);
    this.receipts = here.filter(({ state }) => state !== 'alien');
    this.counter = stored.counter;
    this.hasCounterTable = here.some(({ object }) => object === COUNTER);
    this.progressTables = new Set(here.map(({ object }) => object).filter((name) => PROGRESS_TABLE.test(name)));
    this.stale = new Set(stored.stale);
    if (stored.found.length > 0) this.findOwners(new Map(here.map((receipt) => [receipt.object, receipt])));
    for (const note of this.receipts.filter(isNote)) this.findOwnerOfNote(note);
    for (const [node, receipt] of this.own) if (circumstances.wiped?.has(node)) this.stale.add(receipt);
    const taken = new Set([...this.own.values(), ...[...this.former.values()].flat()]);
    this.withoutFile = this.receipts.filter((receipt) => !taken.has(receipt) && receipt.state !== 'void');
    if (this.withoutFile.length > 0) this.findSimilar();
    this.findClaims();
  }

  /** The receipt of a file that is not here, which may supersede anything. */
  get unreadable(): FoundReceipt | undefined {
    return this.withoutFile.find(({ state }) => state === 'unreadable');
  }

  recordOf(node: Node): Facts['record'] {
    const found = this.own.get(node);
    if (!found || found.state === 'void') return this.similar.has(node) ? 'similar' : 'none';
    if (found.state === 'unreadable' || found.state === 'alien') return 'unreadable';
    if (node.receipt && (found.name !== node.receipt.name || isNote(found))) return 'unreadable';
    if (this.stale.has(found)) return 'stale';
    if (found.state === 'undoing') return 'undoing';
    if (found.state === 'begun')
      return node.deploy?.batch && found.hash === hashOf(node) && this.hasProgress(node) ? 'paused' : 'begun';
    return found.hash && found.hash !== hashOf(node) ? 'edited' : 'own';
  }

  /** Whether its Deploy has at least begun. */
  hasRun(node: Node): boolean {
    return ['own', 'edited', 'begun', 'paused', 'undoing'].includes(this.recordOf(node));
  }

  noteOf(node: Node): FoundReceipt | undefined {
    const found = this.own.get(node);
    return found && isNote(found) ? found : undefined;
  }

  hasProgress(node: Node): boolean {
    const receipt = node.receipt ?? this.noteOf(node);
    return !!receipt && this.progressTables.has(progressTableOf(receipt));
  }

  /** Whether its receipt is there, and says all that it should. */
  isUpToDate(node: Node): boolean {
    const found = this.own.get(node);
    if (this.recordOf(node) !== 'own' || !found?.hash || found.open) return false;
    // A squash changes the fingerprints of all later files, and that is no news.
    const keyOf = ({ name, hash, part }: Entry): string => entryText({ name, fingerprint: '', hash, part });
    const stored = new Set(found.entries.map(keyOf));
    return !!node.receipt?.entries.every((entry) => stored.has(keyOf(entry)));
  }

  /** Whether its receipt is stored in an older form. */
  isOutdated(node: Node): boolean {
    const receipt = this.own.get(node);
    return !!receipt && this.stored.outdated.has(receipt);
  }

  /** The receipts that the next run must write again in today's form. */
  get outdated(): FoundReceipt[] {
    return [...this.receipts, ...this.elsewhere.values()].filter((receipt) => this.stored.outdated.has(receipt));
  }

  isDone(receipt: FoundReceipt): boolean {
    return receipt.state === 'done' && !this.stale.has(receipt);
  }

  /** A migration of another release that has changed this one's work. */
  strangerOver(node: Node): string | undefined {
    return this.claims.find(({ old, by }) => old === node && !('file' in by))?.by.name;
  }

  private findOwners(here: Map<string, FoundReceipt>): void {
    // Any other receipt in another schema is another tenant's.
    const abroad = this.stored.found.filter(({ schema, name, number }) => schema && name && number === 0);
    for (const node of this.graph.order) {
      if (!node.receipt) continue;
      const { object } = node.receipt;
      const away = abroad.find((each) => each.object === object && this.concerns(each, node));
      const own = here.get(object) ?? (away?.isMisplaced ? away : undefined);
      if (away) this.elsewhere.set(node, away);
      if (own) this.own.set(node, own);
      else if (away) this.similar.set(node, away);
      if (!node.squashed) continue;
      const hashes = formerReceiptsOf(node);
      const isFormer = ({ object, hash, state }: FoundReceipt): boolean =>
        hashes.has(object) && state !== 'void' && (!hash || (hashes.get(object) ?? hash) === hash);
      this.former.set(node, [...this.receipts, ...abroad.filter(({ isMisplaced }) => isMisplaced)].filter(isFormer));
    }
    // A later release may have given a file its #Once.
    const owned = new Set([...this.own.values(), ...[...this.former.values()].flat()]);
    const unowned = [...this.receipts, ...abroad].filter((each) => !owned.has(each) && this.counts(each));
    const byName = new Map(unowned.map((receipt) => [receipt.name, receipt]));
    for (const node of byName.size > 0 ? this.graph.order : []) {
      const found = node.deploy && !node.receipt ? byName.get(encodeField(node.name)) : undefined;
      if (found && this.concerns(found, node) && (found.hash ?? hashOf(node)) === hashOf(node))
        this.own.set(node, found);
    }
  }

  private findOwnerOfNote(note: FoundReceipt): void {
    const nodes = this.graph.order.filter(({ deploy, squashed }) => deploy && !squashed);
    const owner =
      nodes.find((node) => noteObjectOf(node) === note.object) ??
      this.graph.order.find((node) => formerNotesOf(node).includes(note.object)) ??
      nodes.findLast((node) => noteFor(node).id === note.id);
    if (owner?.squashed) this.former.get(owner)?.push(note);
    else if (owner) this.own.set(owner, note);
  }

  private findSimilar(): void {
    const byKey = new Map<string, FoundReceipt>();
    for (const receipt of this.withoutFile.filter((each) => this.counts(each))) {
      byKey.set(`word:${receipt.name}`, receipt);
      byKey.set(receipt.id ? `id:${receipt.id}` : `hash:${receipt.hash}`, receipt);
      if (!receipt.id) byKey.set(`file:${receipt.name}`, receipt);
    }
    for (const node of this.graph.order) {
      const found = similarKeysOf(node).flatMap((key) => byKey.get(key) ?? []);
      if (found[0]) this.similar.set(node, found[0]);
    }
  }

  private findClaims(): void {
    const owners = new Map(Array.from(this.own, ([node, receipt]) => [receipt, node]));
    const former = new Set([...this.former.values()].flat());
    const speaking = this.stored.found.filter(
      (each) => each.entries.length > 0 && this.counts(each) && !former.has(each) && (!each.schema || each.isMisplaced),
    );
    if (speaking.length === 0) return;
    const findEntry = entryFinder(this.graph);
    for (const receipt of speaking) {
      const owner = owners.get(receipt);
      // Names get used again, so of a file that is here only what it still names counts.
      const named = new Set(owner && supersededBy(owner).map(({ old }) => old));
      const by = owner ?? { name: decodeField(receipt.name) };
      for (const entry of receipt.entries) {
        const match = findEntry(entry);
        if (!match || !(owner ? named.has(match.node) : this.concerns(receipt, match.node))) continue;
        const claim = { old: match.node, part: entry.part && decodeField(entry.part), by };
        if (match.by === 'content' || (match.by === 'squashed' && entry.part)) this.claims.push(claim);
        else if (match.by === 'name' && owner && !entry.hash) this.claims.push(claim);
        else if (match.by === 'name' && !owner) this.similar.set(match.node, receipt);
      }
    }
  }

  private counts(receipt: FoundReceipt): boolean {
    return (isUnfinished(receipt) || receipt.state === 'done') && !this.stale.has(receipt);
  }

  private concerns({ schema }: FoundReceipt, node: Node): boolean {
    return !schema || !!this.circumstances.schemasOf?.(node).includes(schema);
  }
}

/** What a receipt without a file must share with a migration for that to be in doubt. */
export function similarKeysOf({ name, deploy, receipt, always }: Node): string[] {
  if (always) return [];
  if (!receipt) return deploy ? [`file:${encodeField(name)}`] : [];
  return [`word:${receipt.name}`, receipt.id ? `id:${receipt.id}` : `hash:${receipt.hash}`];
}
