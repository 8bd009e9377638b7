// The file of `--log`. It is for people, and nothing here reads it.

import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { dirname } from 'node:path';
import { displayUrl } from '../databases/url.ts';
import { causeOf, GomisqlError, usageError } from '../errors.ts';
import type { Node } from '../plan/graph.ts';
import { capture } from '../system/process.ts';
import type { Fate } from './failures.ts';
import type { Action, RunOptions } from './options.ts';
import type { Workspace } from './workspace.ts';

export interface LogLine {
  action: Action | 'mark' | 'unmark';
  name: string;
  started: number;
  /** Absent if it is done. Its words stay out of the log, since a server's message may quote a value. */
  error?: unknown;
  fate?: Fate;
}

export class Log {
  private readonly sources = new Map<string, { commit: string | null; hash: string | null }>();
  private target = '';
  private lacksLines = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly options: RunOptions,
  ) {}

  /** Before anything changes: a run that cannot be logged must not start. */
  async open(nodes: Node[]): Promise<void> {
    const { log: file, migrations } = this.options;
    if (!file) return;
    try {
      appendFileSync(file, '');
    } catch (error) {
      throw usageError(`cannot write the log ${file}: ${causeOf(error)}; nothing was changed`);
    }
    this.target = await nameOfTarget(this.workspace);
    const commits = new Map<string, string | null>();
    for (const { name, file: source } of nodes) {
      const folder = dirname(source);
      if (!commits.has(folder)) commits.set(folder, migrations ? null : await commitOf(folder));
      const hash = hashOf(() => (migrations ? `${migrations[name] ?? migrations[source]}` : readFileSync(source)));
      this.sources.set(name, { commit: commits.get(folder) ?? null, hash });
    }
  }

  write({ action, name, started, error, fate }: LogLine): void {
    const { log: file, environment } = this.options;
    if (!file) return;
    const line = {
      time: new Date(started).toISOString(),
      user: userName(),
      host: hostname(),
      environment,
      target: this.target,
      action,
      migration: name,
      ...(this.sources.get(name) ?? { commit: null, hash: null }),
      milliseconds: Date.now() - started,
      outcome: this.outcomeOf(error),
      work: error ? fate : undefined,
    };
    try {
      appendFileSync(file, `${JSON.stringify(line)}\n`);
    } catch (cause) {
      const message = `the ${action} of ${name} is not in the log ${file}: ${causeOf(cause)}`;
      this.workspace.emit({ type: 'warning', problem: { message } });
      this.lacksLines = true;
    }
  }

  /** Writes a line for the work, however it ends. */
  async around(action: LogLine['action'], name: string, work: () => Promise<void>): Promise<void> {
    const started = Date.now();
    await work().catch((error) => {
      this.write({ action, name, started, error });
      throw error;
    });
    this.write({ action, name, started });
    this.requireWhole();
  }

  /** For when no work is under way. */
  requireWhole(): void {
    if (this.lacksLines)
      throw new GomisqlError('failed', `the work is done, but is not all in the log ${this.options.log}`);
  }

  private outcomeOf(error: unknown): string {
    if (!error) return 'done';
    if (this.workspace.settings.signal?.aborted) return 'interrupted';
    return error instanceof GomisqlError && error.kind !== 'unknown' ? 'failed' : 'unknown';
  }
}

/** Never the client's arguments, or options of a URL other than those that say where: either may hold a secret. */
async function nameOfTarget({ target: { url, driver, command }, database }: Workspace): Promise<string> {
  if (!driver && !url) return command;
  const { ask = '', read = String } = driver?.connector.address ?? {};
  const address = url ? displayUrl(url) : read(await database.query(ask, 'ask the client where it is'));
  const [place = '', query = ''] = address.split('?');
  const kept = query.split('&').filter((pair) => /^(?:host|port|socket|dbname|user|schema|search_path)=/.test(pair));
  return kept.length > 0 ? `${place}?${kept.join('&')}` : place;
}

async function commitOf(folder: string): Promise<string | null> {
  const { succeeded, stdout } = await capture('git', ['rev-parse', 'HEAD'], { cwd: folder });
  return succeeded ? stdout.toString().trim() : null;
}

function hashOf(read: () => string | Buffer): string | null {
  try {
    return createHash('sha256').update(read()).digest('hex');
  } catch {
    return null;
  }
}

function userName(): string {
  const { SUDO_USER } = process.env;
  try {
    return SUDO_USER ? `${SUDO_USER} as ${userInfo().username}` : userInfo().username;
  } catch {
    // In a container, the user often has no name.
    return `${process.getuid?.()}`;
  }
}
