// How a receipt is stored, and when it is written. The engine, the bundle and plain SQL all take their steps from here.

import { SEALS, SERIES_LENGTH, STEP } from '../plan/counter.ts';
import {
  COUNTER,
  entryText,
  headOf,
  headOfPage,
  PROGRESS_PREFIX,
  RECEIPT_PREFIX,
  type Receipt,
  shortHash,
} from '../plan/receipt.ts';
import type { Section } from '../project/section.ts';
import type { Group } from '../sql/statement.ts';

export interface Place {
  object: string;
  /** Absent for the place of the project's receipts. */
  schema?: string;
}

/**
 * How a database keeps receipts. Strings are input for the client. `anchors` are objects of the project's receipts,
 * which show where those are if there is more than one place.
 */
export interface ReceiptStore {
  /**
   * Prints the rows that `readListing` reads, for the project's place and these schemas; and perhaps `hint <text>`.
   * If no schemas are given, the row `abroad` says that some other place has receipts too.
   */
  list(anchors: string[], schemas?: string[]): string;
  /** Goes before all that writes. */
  locate?(anchors: string[]): string;
  /** The other schemas that a Deploy writes to, in one of which an older release put its receipt. */
  schemasOf?(deploy: Section): string[];
  /** Where an object holds only so many lines of so many characters, further entries go into pages. */
  pages?: {
    lineLength: number;
    lines: number;
    /** Unless it is there: a page is named by what it says. */
    create(place: Place, lines: string[]): string;
  };
  /** Fails if it is there. */
  create(place: Place, lines: string[]): string;
  /** In one step that no crash can halve. */
  replace(place: Place, lines: string[], marked?: boolean): string;
  /** A quicker way to do that, for one that has as many lines and no row. */
  restate?(place: Place, lines: string[]): string;
  remove(place: Place): string;
  /** The name of a table beside the receipts, in what writes. */
  table(object: string): string;
  /** After the columns of a table whose rows must roll back. */
  tableOptions?: string;
  /** Where the row of a table would reach subscribers, another way to keep how far a Deploy has come. */
  progress?(object: string, number: string): ProgressSql;
  /** Prints the statement that lets this account make and drop a note. */
  grant?: string;
  counter: {
    /** Prints its number, if it has one row and no backup from before it was restored. */
    read(anchors: string[]): string;
    /** At 0, unless it is there. `witnesses` is what `find` has printed. */
    create(witnesses: string): string;
    /** Fails with a message, which has no comma or quote, if this yields a row. */
    failing(message: string, source: string): string;
    /** Present where an account may be kept from changing it. */
    rights?: {
      /** Fails, and names the grant, unless this account may. */
      require: string;
      /** Keeps all from it who cannot deploy, as far as this account may do that. */
      restrict: string;
    };
    /** Present where the tables that are older than the counter can show such a restore. */
    witnesses?: {
      find(anchors: string[]): string;
      /** Takes the tables of now, if none of those is left. */
      renew: string;
    };
  };
  /** Where a receipt cannot commit with a transaction, a row in it can. */
  marker?: {
    add(place: Place): string;
    remove(place: Place): string;
    /** Prints a row if it is there. */
    find(place: Place): string;
    /** Prints a row if a rollback would not undo what this section writes. */
    escapesRollback(section: Group): string;
  };
}

/** The SQL that changes the counter. Each part of its number leaves the others, so runs side by side can add up. */
export function counterSql({ table, counter }: ReceiptStore): {
  advance(number: string): string;
  add(weight: string): string;
  unseal: string;
  seal(sum: string): string;
  reset: string;
  require(count: number, seal?: number): string;
} {
  const update = (value: string, condition = ''): string =>
    `UPDATE ${table(COUNTER)} SET number = ${value} WHERE number >= 0${condition && ` AND ${condition}`};\n`;
  const [seal, inSeries] = [`number % ${STEP}`, `number % ${SERIES_LENGTH}`];
  const sealing = (sum: string, condition?: string): string => update(`number - ${seal} + ${sum}`, condition);
  return {
    advance: (number) =>
      Number(number) < SERIES_LENGTH
        ? update(`number - ${inSeries} + ${number} + ${seal}`, `${inSeries} < ${number}`)
        : update(`${number} + ${seal}`, `number < ${number}`),
    add: (weight) => sealing(`(${seal} + ${weight}) % ${SEALS}`, `${seal} < ${SEALS}`),
    unseal: sealing(`${STEP - 1}`),
    seal: sealing,
    require(count, sum) {
      const isAlike = sum === undefined ? '' : ` OR ${seal} = ${sum} AND ${inSeries} >= ${STEP}`;
      const message =
        'this database has other receipts than the one that this SQL was made from; or an older gomisql wrote last; make the SQL from this one';
      return counter.failing(message, `${table(COUNTER)} WHERE NOT (${inSeries} = ${count}${isAlike})`);
    },
    reset: `DELETE FROM ${table(COUNTER)} WHERE number IS NOT NULL;
${counter.witnesses?.renew ?? ''}INSERT INTO ${table(COUNTER)} VALUES (0);\n`,
  };
}

export const dropTable = ({ table }: ReceiptStore, object: string): string =>
  `DROP TABLE IF EXISTS ${table(object)};\n`;

/** What it holds counts only for the receipt of one number. A text needs no escaping. */
export interface ProgressSql {
  make: string;
  /** After `make`. */
  fill(text: string): string;
  update(text: string): string;
  read: string;
  drop: string;
}

export function progressSql(store: ReceiptStore, object: string, number: string): ProgressSql {
  if (store.progress) return store.progress(object, number);
  const table = store.table(object);
  const drop = dropTable(store, object);
  return {
    make: `${drop}CREATE TABLE ${table} (number bigint PRIMARY KEY, reached text NOT NULL)${store.tableOptions ?? ''};\n`,
    fill: (text) => `INSERT INTO ${table} VALUES (${number}, '${text}');\n`,
    update: (text) => `UPDATE ${table} SET reached = '${text}' WHERE number = ${number};\n`,
    read: `SELECT reached FROM ${table} WHERE number = ${number};\n`,
    drop,
  };
}

/** Fails unless the account may make, see and drop a note. What a crash leaves of it, the next run drops. */
export function tryingNote(store: ReceiptStore): { start: string; progress: string; end: string } {
  const { make, fill, update, read, drop } = progressSql(store, PROGRESS_PREFIX + '0'.repeat(12), '0');
  const locate = store.locate?.([]) ?? '';
  return { start: locate + make + read, progress: fill('') + update(''), end: locate + drop };
}

export interface Writing {
  state: string;
  number: string;
  exists: boolean;
  /** It is there, begun, and differs only in its state. */
  isBegun?: boolean;
  /** With the row that stands for a commit. */
  marked?: boolean;
}

/** The pages come first, so that a receipt is whole from the moment that it is there. */
export function writeReceipt(store: ReceiptStore, receipt: Receipt, writing: Writing, schema?: string): string {
  const { own, pages } = layOut(store, receipt);
  const head = headOf(receipt, writing.state, writing.number);
  const lines = own.map((entries) => head + entries);
  const place = { object: receipt.object, schema };
  if (store.restate && writing.isBegun) return store.restate(place, lines);
  const ofPages = Array.from(pages, ([object, text]) => store.pages?.create({ object }, text));
  return ofPages.join('') + (writing.exists ? store.replace(place, lines, writing.marked) : store.create(place, lines));
}

export function pagesOf(store: ReceiptStore, receipt: Receipt): string[] {
  return [...layOut(store, receipt).pages.keys()];
}

/** The entries of each line of the receipt itself, and the whole lines of each page that holds the rest. */
function layOut({ pages: limits }: ReceiptStore, receipt: Receipt): { own: string[]; pages: Map<string, string[]> } {
  const room = (limits?.lineLength ?? Number.POSITIVE_INFINITY) - receipt.name.length - LONGEST_REST_OF_HEAD;
  const lines = [''];
  for (const text of receipt.entries.map(entryText)) {
    if ((lines.at(-1) ?? '').length + text.length >= room) lines.push('');
    lines[lines.length - 1] += ` ${text}`;
  }
  const size = limits?.lines ?? 1;
  const pages = new Map<string, string[]>();
  for (let at = size; at < lines.length; at += size) {
    const page = lines.slice(at, at + size).map((entries) => headOfPage(receipt) + entries);
    pages.set(`${RECEIPT_PREFIX}_${shortHash(page.join())}`, page);
  }
  return { own: lines.slice(0, size), pages };
}

const LONGEST_REST_OF_HEAD = 80;

/**
 * `begin`, `undo`, `open` and `finish` write the receipt in that state. `resume` keeps it begun, for the file as it is
 * now. `commit` and `uncommit` add and remove its row, and
 * `reopen` writes it with that row. `settle` says that it is done, with the number and the hash that it had.
 * `note` and `note_undo` write a note, as begun or as undoing.
 */
export type Operation =
  | 'begin'
  | 'resume'
  | 'undo'
  | 'open'
  | 'commit'
  | 'finish'
  | 'settle'
  | 'reopen'
  | 'uncommit'
  | 'remove'
  | 'note'
  | 'note_undo';

export interface ReceiptSchedule {
  /** Before the section's transaction. */
  before?: Operation;
  /** In it: before the section, and after. */
  first?: Operation;
  last?: Operation;
  /** After its commit. */
  after?: Operation;
  /** If the section surely changed nothing. */
  abandon?: Operation;
}

export interface Situation {
  action: 'deploy' | 'revert';
  /** The section runs in a transaction that would roll back. */
  atomic: boolean;
  /** It has a receipt, which is not void. */
  found: boolean;
  /** The file has no receipt, and gets a note. */
  isNote?: boolean;
}

export function receiptSchedule(
  { marker }: ReceiptStore,
  { action, atomic, found, isNote }: Situation,
): ReceiptSchedule {
  if (isNote)
    return {
      before: action === 'deploy' ? 'note' : 'note_undo',
      after: 'remove',
      ...(!found && { abandon: 'remove' }),
    };
  if (action === 'revert') {
    if (atomic && !marker) return { first: 'remove' };
    if (!atomic || !found) return { before: 'undo', after: 'remove', abandon: found ? 'settle' : 'remove' };
    return { before: 'reopen', first: 'uncommit', after: 'remove' };
  }
  if (atomic && !marker) return { last: 'finish' };
  if (found) return { before: 'begin', after: 'finish' };
  if (!atomic) return { before: 'begin', after: 'finish', abandon: 'remove' };
  return { before: 'open', last: 'commit', after: 'settle', abandon: 'remove' };
}
