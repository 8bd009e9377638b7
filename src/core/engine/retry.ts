import { setTimeout as sleep } from 'node:timers/promises';
import { inTheWay } from '../client/activity.ts';
import type { Failure } from '../client/database.ts';
import { usageError } from '../errors.ts';
import type { RunOptions } from './options.ts';
import type { Workspace } from './workspace.ts';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

/** In a protected environment, a statement that waits must not hold up the application for long. */
const PROTECTED = { lockTimeout: 5, retries: 5 };

export function withProtection<T extends RunOptions>(options: T): T {
  if (!options.protected && options.retries && options.lockTimeout === undefined)
    throw usageError('--retries needs --lock-timeout');
  if (!options.protected) return options;
  const { lockTimeout = PROTECTED.lockTimeout, retries = PROTECTED.retries } = options;
  return { ...options, lockTimeout, retries };
}

/** Counts the tries of one section, statement or range. */
export class Retries {
  private used = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly most: number,
  ) {}

  get areLeft(): boolean {
    return this.used < this.most && !this.workspace.signal?.aborted;
  }

  /** Lets the queries through that have queued up behind the statement. */
  async pause(name: string, { blockers }: Failure): Promise<void> {
    const { emit, signal } = this.workspace;
    const milliseconds = Math.min(FIRST_PAUSE_MS * 2 ** this.used++, LONGEST_PAUSE_MS);
    const message = `${name} waited too long for a lock; trying again (${this.used} of ${this.most})`;
    emit({ type: 'warning', problem: { message: message + inTheWay(blockers) } });
    await sleep(milliseconds, undefined, { signal }).catch(() => {});
  }
}
