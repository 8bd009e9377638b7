import { setTimeout as sleep } from 'node:timers/promises';
import { inTheWay } from '../../client/activity.ts';
import type { Failure } from '../../client/failure.ts';
import { driverOf } from '../../databases/target.ts';
import type { Section } from '../../project/section.ts';
import type { Unit } from '../../project/units.ts';
import { worksConcurrently } from '../../sql/first-change.ts';
import { setsLockTimeout } from '../../sql/session-use.ts';
import { ranIntoLock } from './blockers.ts';
import type { Site } from './job.ts';

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

/** Counts the tries of one section, statement or range. */
export class Retries {
  private used = 0;

  constructor(private readonly site: Pick<Site, 'target' | 'settings' | 'retries' | 'emit'>) {}

  /** Whether this failure is a wait for a lock, and there is a try left. */
  allowAnother(failure: Failure): boolean {
    const { retries, settings } = this.site;
    return this.used < retries && !settings.signal?.aborted && ranIntoLock(this.site, failure);
  }

  /** Lets the queries through that have queued up behind the statement. */
  async pause(name: string, { blockers }: Failure): Promise<void> {
    const { emit, settings, retries } = this.site;
    const milliseconds = Math.min(FIRST_PAUSE_MS * 2 ** this.used++, LONGEST_PAUSE_MS);
    const message = `${name} waited too long for a lock; trying again (${this.used} of ${retries})`;
    emit({ type: 'warning', problem: { message: message + inTheWay(blockers) } });
    await sleep(milliseconds, undefined, { signal: settings.signal }).catch(() => {});
  }
}

/** An index that is built beside the writers holds up nobody while it waits, and is left invalid if it gives up. */
export function liftOfLockTimeout(
  { target, settings, retries }: Pick<Site, 'target' | 'settings' | 'retries'>,
  section: Section,
  unit: Unit,
): { before: string; after: string } | undefined {
  const { sessions } = driverOf(target);
  const mayWait = retries > 0 && worksConcurrently(unit) && !setsLockTimeout(section);
  if (!mayWait || !sessions.noLockTimeout || settings.lockTimeout === undefined) return undefined;
  return { before: sessions.noLockTimeout, after: sessions.lockTimeout(settings.lockTimeout) };
}
