import { setTimeout as sleep } from 'node:timers/promises';
import type { GomisqlError } from '../errors.ts';
import type { Workspace } from './workspace.ts';

/** A section that waited too long for a table, and changed nothing. */
export class LockTimeout extends Error {
  constructor(readonly error: GomisqlError) {
    super(error.message);
  }
}

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

/** The pauses let the queries through that have queued up behind it. */
export async function withRetries(
  { emit, signal }: Workspace,
  retries: number,
  work: () => Promise<void>,
): Promise<void> {
  for (let retry = 1; ; retry++) {
    try {
      return await work();
    } catch (caught) {
      if (!(caught instanceof LockTimeout)) throw caught;
      if (retry > retries) throw caught.error;
      const message = `${caught.error.migration} waited too long for a lock; trying again (${retry} of ${retries})`;
      emit({ type: 'warning', problem: { message } });
      await sleep(Math.min(FIRST_PAUSE_MS * 2 ** (retry - 1), LONGEST_PAUSE_MS), undefined, { signal }).catch(() => {});
    }
  }
}
