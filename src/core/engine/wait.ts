import { setTimeout as sleep } from 'node:timers/promises';
import { resolveTarget } from '../databases/target.ts';
import { GomisqlError } from '../errors.ts';
import { gateOf } from './gate.ts';
import type { Options } from './options.ts';
import { asAborted, openDatabase } from './workspace.ts';

/** Waits `timeout` seconds, or 60, until the database answers. `isEnough` may settle for less. */
export async function waitUntilReachable(
  options: Options,
  isEnough?: (options: Options) => Promise<boolean>,
): Promise<void> {
  const { timeout = 60, signal } = options;
  const real = resolveTarget(options);
  const target = real.driver?.connector.standIn?.(real) ?? real;
  const expiry = AbortSignal.timeout(timeout * 1000);
  const either = new AbortController();
  const stop = (): void => either.abort();
  for (const each of [signal, expiry]) each?.addEventListener('abort', stop);
  const bounded = { ...options, init: undefined, signal: either.signal };
  let cause = 'no answer';
  try {
    for (let tries = 0; !either.signal.aborted && !signal?.aborted; tries++) {
      const database = openDatabase(target, gateOf(bounded, target).settings);
      const error = await database.reach().then(
        () => undefined,
        (thrown: GomisqlError) => thrown,
      );
      await database.close();
      if (!error || (await isEnough?.(bounded))) return;
      if (/was not found$/.test(error.message)) throw error;
      if (!either.signal.aborted) cause = error.message;
      if (tries === 0) options.onEvent?.({ type: 'waiting', for: 'the database' });
      await sleep(250, undefined, { signal: either.signal }).catch(() => {});
    }
  } finally {
    signal?.removeEventListener('abort', stop);
  }
  throw asAborted(
    new GomisqlError('unknown', `gave up after ${timeout} s: ${cause}`, { hint: 'raise --timeout to wait longer' }),
    signal,
  );
}
