// What a receipt says. This is stored data: docs/once.md gives the format, and every later release must read it.

import { createHash } from 'node:crypto';

/**
 * `open` stands for a transaction's outcome, where the receipt itself cannot be part of that.
 * `undoing` is `begun`, for a Revert.
 */
export type ReceiptState = 'begun' | 'undoing' | 'open' | 'done' | 'stale';

/** A migration, or a part of its Verify, that the receipt's owner supersedes. Its fields are encoded. */
export interface Entry {
  name: string;
  /** Finds the file in a release in which it has another name. */
  fingerprint: string;
  /** The hash of its Deploy, if that is known. */
  hash?: string;
  part?: string;
}

export interface Receipt {
  /** The name of the object in the database. */
  object: string;
  /** The word after `#Once`, encoded. */
  name: string;
  id?: string;
  /** The hash of the Deploy, if that is known. */
  hash?: string;
  entries: Entry[];
}

export interface FoundReceipt extends Receipt {
  /** Set if it is not where the project's receipts are. */
  schema?: string;
  /** It is in another schema, and yet is this project's. */
  isMisplaced?: boolean;
  /** `void` was open, and its transaction was rolled back. `alien` only has a name like ours. */
  state: ReceiptState | 'void' | 'unreadable' | 'alien';
  /** It is stored as `open`, whatever came of that. */
  open: boolean;
  /** What it took from the counter. 0 if it is older than that. */
  number: number;
  /** The other objects that hold some of its entries. */
  pages: string[];
}

export const RECEIPT_PREFIX = 'gomisql_';
export const COUNTER = 'gomisql__counter';
export const PROGRESS_PREFIX = 'gomisql__at_';
export const NOTE_PREFIX = 'gomisql__note_';
/** In place of an id, it keeps the receipt of an `#Always: changed` file apart from that of any `#Once` file. */
export const CHANGED = 'changed';
/** PostgreSQL's limit, and the lowest. */
const LONGEST_OBJECT = 63;
const LONGEST_FIELD = 200;

export function objectFor(word: string, id?: string): string {
  const spelled = word.toLowerCase().replace(/[^\0-\x7f]/gu, (letter) => `u${letter.codePointAt(0)?.toString(16)}`);
  const ending = id ? `_${id}` : '';
  return (RECEIPT_PREFIX + spelled.replace(/[^a-z0-9]/g, '_')).slice(0, LONGEST_OBJECT - ending.length) + ending;
}

/** Leaves nothing that means something to SQL, to a shell or to this format. */
export function encodeField(text: string): string {
  const bytes = (letter: string): string => Buffer.from(letter).toString('hex').replace(/../g, '%$&');
  return text.replace(/[^\w./-]/gu, bytes).slice(0, LONGEST_FIELD);
}

export function decodeField(field: string): string {
  return field.replace(/(?:%[0-9a-f]{2})+/g, (bytes) => Buffer.from(bytes.replaceAll('%', ''), 'hex').toString());
}

export function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 12);
}

/** The table that says how far the Deploy of a begun receipt has come. */
export function progressTableOf({ object }: Pick<Receipt, 'object'>): string {
  return PROGRESS_PREFIX + (isNote({ object }) ? object.slice(NOTE_PREFIX.length) : shortHash(object));
}

/** A note is the begun receipt of a file without `#Once`. It needs no counter, and is removed when the work is done. */
export function isNote({ object }: Pick<Receipt, 'object'>): boolean {
  return object.startsWith(NOTE_PREFIX);
}

export function isUnfinished({ state }: FoundReceipt): boolean {
  return state === 'begun' || state === 'undoing';
}

export function entryText({ name, fingerprint, hash, part }: Entry): string {
  return `${name}@${fingerprint}${hash ? `@${hash}` : ''}${part ? `:${part}` : ''}`;
}

export function readEntries(list: string): Entry[] {
  const matches = list.matchAll(/(?<![^@ ])([^@ ]+)@(\w+)(?:@(\w+))?(?::(\S+))?/g);
  return Array.from(matches, ([, name = '', fingerprint = '', hash, part]) => ({ name, fingerprint, hash, part }));
}

/** The state and the number are text, so that a bundle can fill them in. */
export function headOf({ name, id, hash }: Receipt, state: string, number: string): string {
  return `gomisql 2 ${state} ${name} ${id ?? '-'} ${hash ?? '-'} ${number}`;
}

export function headOfPage({ object }: Receipt): string {
  return `gomisql 2 more ${object}`;
}

const ENTRIES = String.raw`(?<list>(?: \S+@\S+)*)$`;
const LINE = new RegExp(
  String.raw`^gomisql 2 (?<state>begun|undoing|open|done|stale) (?<name>\S+) (?:-|(?<id>\w+)) (?:-|(?<hash>\w+)) (?<number>\d+)${ENTRIES}`,
);
const PAGE = new RegExp(String.raw`^gomisql 2 more (?<owner>\w+)${ENTRIES}`);

/** Each row is `here` or a schema in hexadecimal, the object's name, and a line of its text. */
export function readListing(listing: string): FoundReceipt[] {
  const found = new Map<string, FoundReceipt>();
  const pages: { page: string; key: string; list: string }[] = [];
  for (const [, place = '', object = '', text = ''] of listing.matchAll(/^(here|[0-9a-f]+) (\w+) ?(.*)/gm)) {
    const page = PAGE.exec(text)?.groups;
    if (page) {
      pages.push({ page: object, key: `${place} ${page.owner}`, list: page.list ?? '' });
      continue;
    }
    const line = readLine(place, object, text);
    const receipt = found.get(`${place} ${object}`);
    if (!receipt) found.set(`${place} ${object}`, line);
    else if (receipt.state === line.state) receipt.entries.push(...line.entries);
    else receipt.state = 'unreadable';
  }
  for (const { page, key, list } of pages) {
    const receipt = found.get(key);
    receipt?.entries.push(...readEntries(list));
    if (!receipt?.pages.includes(page)) receipt?.pages.push(page);
  }
  return [...found.values()];
}

function readLine(place: string, object: string, text: string): FoundReceipt {
  const { state, name = '', id, hash, number, list = '' } = LINE.exec(text)?.groups ?? {};
  return {
    schema: place === 'here' ? undefined : Buffer.from(place, 'hex').toString(),
    object,
    name,
    id,
    hash,
    state: (state as ReceiptState | undefined) ?? (text.startsWith('gomisql ') ? 'unreadable' : 'alien'),
    open: state === 'open',
    number: Number(number ?? 0),
    entries: readEntries(list),
    pages: [],
  };
}
