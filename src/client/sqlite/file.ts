import { chmodSync, chownSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { GomisqlError, usageError } from '../../errors.ts';
import type { Joining, Parameters } from '../dialect.ts';
import { sendScript } from '../script.ts';
import type { Session } from '../session.ts';
import type { Target } from '../target.ts';
import { type ConnectionUrl, percentDecode } from '../url.ts';

/** How many values each of sqlite3's options takes. */
const VALUES: Record<string, number> = {
  ...Object.fromEntries(
    'cmd init maxsize mmap newline nonce nullvalue separator vfs heap escape screenwidth'
      .split(' ')
      .map((name) => [name, 1]),
  ),
  lookaside: 2,
  pagecache: 2,
};

/** The settings that change what a migration does, as Go's drivers and JDBC spell them in a URL. */
const PRAGMAS: Record<string, string> = {
  fk: 'foreign_keys',
  foreign_keys: 'foreign_keys',
  rt: 'recursive_triggers',
  recursive_triggers: 'recursive_triggers',
  cslike: 'case_sensitive_like',
  case_sensitive_like: 'case_sensitive_like',
};

function pathIn({ path, host, user, driver }: ConnectionUrl): string {
  if (driver)
    throw usageError('with a driver in the URL, it is not clear where the path starts', 'write sqlite:app.db');
  const whole = `${user && `${user}@`}${host}${path}`;
  return whole.replace(/^file:(?:\/\/(?:localhost)?(?=\/))?/, '');
}

export function readUrl(url: ConnectionUrl): { args: string[]; parameters: Parameters } {
  const path = pathIn(url);
  if (!path) throw usageError('the URL names no file', 'write sqlite:app.db');
  const parameters: Parameters = {};
  for (const [key, given] of url.query) {
    const [name = '', value = ''] = key === '_pragma' ? given.split(/[(=)]/) : [key.replace(/^_/, ''), given];
    const pragma = Object.hasOwn(PRAGMAS, name) && PRAGMAS[name];
    if (pragma) parameters[pragma] = value;
  }
  const query = /\?.+/s.exec(url.rest)?.[0];
  return { args: [query ? `file:${path}${query}` : percentDecode(path).replace(/^(?=-|file:)/, './')], parameters };
}

/** Where the database file stands among the arguments. */
function fileIndex(args: string[]): number {
  for (let index = 0; index < args.length; index++) {
    const option = /^--?(.*)/s.exec(args[index] ?? '')?.[1];
    if (option === undefined) return index;
    index += VALUES[option] ?? 0;
  }
  return -1;
}

export function fileOf({ args }: Target): string | undefined {
  const name = args[fileIndex(args)];
  const uri = /^file:(?:\/\/[^/]*)?([^?#]*)/.exec(name ?? '')?.[1];
  return uri === undefined ? name : percentDecode(uri);
}

export function anchor(
  { url, args }: { url?: string; args: string[] },
  folder: string,
): { url?: string; args: string[] } {
  if (url) {
    const base = resolve(folder).replace(/[%?#$]/g, encodeURIComponent);
    const [, path = ''] = /^(?:jdbc:|db:)?\w+:(?:\/\/)?(?:file:)?(.*)/is.exec(url) ?? [];
    return { url: /^[/:]/.test(path) ? url : `sqlite:${base}/${path}`, args };
  }
  const at = fileIndex(args);
  return { args: args.map((arg, index) => (index === at && !/^(?:file)?:/.test(arg) ? resolve(folder, arg) : arg)) };
}

/** sqlite3 creates a missing file as soon as it is asked anything. */
export function standIn(target: Target): Target | undefined {
  const file = fileOf(target);
  if (target.wrapper || !file) return undefined;
  try {
    if (statSync(file, { throwIfNoEntry: false })) return undefined;
  } catch {
    // We may not look: the client will say so.
    return undefined;
  }
  return { ...target, args: target.args.with(fileIndex(target.args), ':memory:') };
}

const NAME_A_FILE = 'add -a app.db, or -u sqlite:app.db';

/** Without a file sqlite3 opens an empty database, in which everything would look pending. */
export function screen({ facts, target }: Session): void {
  if (!facts.database && !fileOf(target)) throw usageError('no database file is named', NAME_A_FILE);
}

/** An argument of a dot-command. */
function dotArgument(text: string): string {
  return `"${text.replace(/[\\"\n\r]/g, (special) => `\\${special.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}

export const LOCK_SUFFIX = '-gomisql-lock';
export const TRY_LOCK =
  'PRAGMA journal_mode = MEMORY;\nBEGIN EXCLUSIVE;\nROLLBACK;\nBEGIN IMMEDIATE;\nPRAGMA user_version = 1;';
export const JOIN = 'BEGIN;\nSELECT count(*) FROM sqlite_master;';

/**
 * The lock is SQLite's own, on an empty file beside the database, held by a second connection of the same client.
 * The system releases it when that client dies. EXCLUSIVE shows that no earlier writer is left; IMMEDIATE then keeps
 * other runs out and lets our writers read. The write proves that the file was not opened read-only.
 */
export async function tryLock(session: Session): Promise<boolean> {
  const { database } = session.facts;
  if (!database) throw usageError('this database is not a file, so nothing would last', NAME_A_FILE);
  if (!session.target.wrapper) createLockFile(database);
  return onLockFile(session, TRY_LOCK, true);
}

/** Strictly, for a client that was lenient once must be sent each statement by itself. */
export async function join(session: Session): Promise<Joining> {
  return (await onLockFile(session, JOIN, false)) ? 'joined' : 'refused';
}

async function onLockFile(session: Session, sql: string, lenient: boolean): Promise<boolean> {
  const file = session.facts.database + LOCK_SUFFIX;
  // Alone and strictly: in a client without .connection, the .open would replace the database itself.
  const switched = await session.send('.connection 1\n');
  if (switched.error)
    throw new GomisqlError(
      'unknown',
      `cannot take the lock, which needs sqlite3 3.37 or later: ${switched.error.message}`,
    );
  const { error } = await sendScript(session, [`.open ${dotArgument(file)}\n${sql}\n`], { lenient });
  await session.send('.connection 0\n');
  if (!error || error.message.includes('database is locked')) return !error;
  throw new GomisqlError('unknown', `cannot lock ${file}: ${error.message}`);
}

/** Whoever may write the database must be able to lock it, even if root came first. */
function createLockFile(database: string): void {
  const file = database + LOCK_SUFFIX;
  try {
    const { mode, uid, gid } = statSync(database);
    writeFileSync(file, '', { flag: 'wx' });
    // Its readers can hold up a run anyway, and it may be read-only just for now.
    const readers = (mode & 0o444) | 0o400;
    chmodSync(file, readers | (readers >> 1));
    chownSync(file, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // It exists already, or the client will say what is wrong.
  }
}
