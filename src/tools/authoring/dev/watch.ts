// Runs `dev` after each save. It looks at the files in turn, which also works across a change of branch and in a container.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { foldersOf } from '../../../core/engine/sources.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { Spares } from '../../scratch/spares.ts';
import { sourceOf } from '../schema-file/source.ts';
import { prepare, runRound } from './dev.ts';
import type { DevOptions, DevResult } from './options.ts';

const BETWEEN_LOOKS_MS = 50;
/** A save, or a change of branch, may take several writes. */
const SETTLING_MS = 20;

export interface WatchOptions extends DevOptions {
  /** It ends when this is aborted. */
  signal: AbortSignal;
  /** Told of each round. True asks for another at once. */
  onRound(outcome: {
    result?: DevResult;
    error?: GomisqlError;
    milliseconds: number;
  }): boolean | undefined | Promise<boolean | undefined>;
}

type Stamps = Map<string, string>;

export async function watch(options: WatchOptions): Promise<void> {
  const { signal, onRound } = options;
  const spares = new Spares();
  const paths = watchedPaths(options);
  let created = await prepare(options);
  try {
    while (!signal.aborted) {
      const seen = stampsOf(paths);
      const onEvent: DevOptions['onEvent'] = (event) => {
        // Our own writes are no saves.
        if (event.type === 'file') restamp(seen, event.file);
        options.onEvent?.(event);
      };
      const started = Date.now();
      const outcome = await runRound({ ...options, onEvent }, spares).then(
        (result) => ({ result: { ...(created && { created }), ...result } }),
        (error) => ({
          error: error instanceof GomisqlError ? error : new GomisqlError('unknown', `${error?.message}`),
        }),
      );
      created = undefined;
      if (signal.aborted || (await onRound({ ...outcome, milliseconds: Date.now() - started }))) continue;
      const isIdle = (): boolean => !signal.aborted && areEqual(seen, stampsOf(paths));
      await spares.refill(isIdle);
      while (isIdle()) await sleep(BETWEEN_LOOKS_MS);
      await settle(paths);
    }
  } finally {
    await spares.close();
  }
}

function watchedPaths(options: DevOptions): string[] {
  const source = sourceOf(options);
  const beside = (path: string): string => join(dirname(options.config ?? '.'), path);
  const schema = typeof source === 'string' ? [source] : (source.watch ?? []).map(beside);
  const routines = options.types ? [options.routines ?? 'routines'] : [];
  return [...foldersOf(options).map(([, folder]) => folder), ...schema, ...routines];
}

async function settle(paths: string[]): Promise<void> {
  for (let last = stampsOf(paths); ; ) {
    await sleep(SETTLING_MS);
    const now = stampsOf(paths);
    if (areEqual(last, now)) return;
    last = now;
  }
}

function stampsOf(paths: string[]): Stamps {
  const stamps: Stamps = new Map();
  const visit = (path: string, depth: number): void => {
    try {
      const stats = statSync(path);
      if (!stats.isDirectory()) stamps.set(path, `${stats.mtimeMs} ${stats.size}`);
      // Editors keep their own files beside ours.
      else if (depth < 8)
        for (const name of readdirSync(path))
          if (!/^[.#]|~$|\.new$|^node_modules$/.test(name)) visit(join(path, name), depth + 1);
    } catch {
      // It is not there, or has just gone.
    }
  };
  for (const path of paths) visit(join(path), 0);
  return stamps;
}

function restamp(stamps: Stamps, file: string): void {
  const path = join(file);
  if (!existsSync(path)) stamps.delete(path);
  else if (/\.sql$/i.test(path)) for (const [name, stamp] of stampsOf([path])) stamps.set(name, stamp);
}

function areEqual(a: Stamps, b: Stamps): boolean {
  return a.size === b.size && [...a].every(([path, stamp]) => b.get(path) === stamp);
}
