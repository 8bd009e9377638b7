// What a receipt says. This is stored data: docs/once.md gives the format, and every later release must read it.

import { createHash } from 'node:crypto';
import type { Migration } from '../project/migration.ts';
import { wordsOf } from '../sql/mentions.ts';

/** `open` stands for a transaction's outcome, where the receipt itself cannot be part of that. */
export type ReceiptState = 'begun' | 'open' | 'done';

/** A migration, or a part of its Verify, that the receipt's owner supersedes. Its fields are encoded. */
export interface Entry {
  name: string;
  /** Finds the file in a release in which it has another name. */
  fingerprint: string;
  part?: string;
}

export interface Receipt {
  /** The name of the object in the database. */
  object: string;
  /** The word after `#Once`, encoded. */
  name: string;
  entries: Entry[];
}

export interface FoundReceipt extends Receipt {
  /** The schema, unless it is the current one. */
  schema?: string;
  /** `void` was open, and its transaction was rolled back. `alien` only has a name like ours. */
  state: ReceiptState | 'void' | 'unreadable' | 'alien';
  /** It is stored as `open`, whatever came of that. */
  open: boolean;
}

export const RECEIPT_PREFIX = 'gomisql_';
/** PostgreSQL's limit, and the lowest. */
const LONGEST_OBJECT = 63;
/** These two keep a line within the comment of a MySQL column. */
const LONGEST_FIELD = 200;
const LONGEST_LINE = 1000;

export function objectFor(word: string): string {
  const spelled = word.toLowerCase().replace(/[^\0-\x7f]/gu, (letter) => `u${letter.codePointAt(0)?.toString(16)}`);
  return (RECEIPT_PREFIX + spelled.replace(/[^a-z0-9]/g, '_')).slice(0, LONGEST_OBJECT);
}

/** Leaves nothing that means something to SQL, to a shell or to this format. */
export function encodeField(text: string): string {
  const bytes = (letter: string): string => Buffer.from(letter).toString('hex').replace(/../g, '%$&');
  return text.replace(/[^\w./-]/gu, bytes).slice(0, LONGEST_FIELD);
}

export function decodeField(field: string): string {
  return field.replace(/(?:%[0-9a-f]{2})+/g, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());
}

export function entryText({ name, fingerprint, part }: Entry): string {
  return `${name}@${fingerprint}${part ? `:${part}` : ''}`;
}

/** One line; or if it `wraps`, several that each have the head and some of the entries. */
export function linesOf({ name, entries }: Receipt, state: ReceiptState, wraps: boolean): string[] {
  const head = `gomisql 1 ${state} ${name}`;
  const lines = [head];
  for (const text of entries.map(entryText)) {
    if (wraps && `${lines.at(-1)} ${text}`.length > LONGEST_LINE) lines.push(head);
    lines[lines.length - 1] += ` ${text}`;
  }
  return lines;
}

/** Each row is `here` or a schema in hexadecimal, the object's name, and a line of its text. */
export function readListing(listing: string): FoundReceipt[] {
  const found = new Map<string, FoundReceipt>();
  for (const [, place = '', object = '', text = ''] of listing.matchAll(/^(here|[0-9a-f]+) (\w+) ?(.*)/gm)) {
    const [, written, name = '', list = ''] = /^gomisql 1 (begun|open|done) (\S+)((?: \S+@\S+)*)$/.exec(text) ?? [];
    const state = (written as ReceiptState | undefined) ?? (text.startsWith('gomisql ') ? 'unreadable' : 'alien');
    const schema = place === 'here' ? undefined : Buffer.from(place, 'hex').toString();
    const receipt = found.get(`${place} ${object}`) ?? {
      schema,
      object,
      name,
      state,
      open: state === 'open',
      entries: [],
    };
    if (receipt.state !== state) receipt.state = 'unreadable';
    for (const [, old = '', fingerprint = '', part] of list.matchAll(/ ([^@]+)@(\w+)(?::(\S+))?/g))
      receipt.entries.push({ name: old, fingerprint, part });
    found.set(`${place} ${object}`, receipt);
  }
  return [...found.values()];
}

/** Of what a migration does and looks for, and of all that it depends on; but of no name. */
export function fingerprintFrom({ deploy, verify }: Migration, ofNeeds: string[]): string {
  const own = [deploy?.statements.map(({ names }) => names), wordsOf(verify?.text ?? '')];
  return createHash('sha256')
    .update(JSON.stringify([own, ofNeeds.toSorted()]))
    .digest('hex')
    .slice(0, 12);
}
