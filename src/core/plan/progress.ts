// How far a begun Deploy has come. This is stored data: docs/once.md gives the format.
import { keyNameOf } from '../project/batch.ts';
import type { Batch } from '../project/section.ts';
import { shortHash } from './receipt.ts';

export interface StatementProgress {
  kind: 'statements';
  done: number;
  /** Whether the next one surely changed nothing. If not, it was under way. */
  stopped: boolean;
  /** The hashes of the statements that are done, without and with the next statement. */
  hashOfDone: string;
  hashWithNext: string;
  /** A hash of the session's settings, once a statement may have changed them. */
  settings?: string;
  /** For each object that the next one makes or drops, 1 if it was there before that began, and else 0. */
  before?: string;
}

export interface RangeProgress {
  kind: 'ranges';
  /** A hash of the key's name. */
  key: string;
  rows: number;
  /** The last key that is done. */
  last?: string;
}

export type Progress = StatementProgress | RangeProgress;

export const START_OF_STATEMENTS: StatementProgress = {
  kind: 'statements',
  done: 0,
  stopped: true,
  hashOfDone: shortHash(''),
  hashWithNext: shortHash(''),
};

export function startOfRanges(batch: Batch): RangeProgress {
  return { kind: 'ranges', key: shortHash(keyNameOf(batch)), rows: 0 };
}

/** A number, or text or bytes in hexadecimal. In this form a key can hold nothing that SQL or a shell would mind. */
export const KEY_VALUE = /^(?:n-?\d[\d.e+-]*|[tb](?:[0-9A-Fa-f]{2})*)$/;

export function progressText(progress: Progress): string {
  if (progress.kind === 'ranges') return `ranges ${progress.key} ${progress.rows} ${progress.last ?? '-'}`;
  const { done, stopped, hashOfDone, hashWithNext, settings = '-', before = '-' } = progress;
  return `statements ${done} ${stopped ? 'stopped' : 'running'} ${hashOfDone} ${hashWithNext} ${settings} ${before}`;
}

export function readProgress(text: string): Progress | undefined {
  const [, key, rows, last] = /^ranges (\w+) (\d+) (?:-|(\S+))$/.exec(text) ?? [];
  if (key) return KEY_VALUE.test(last ?? 't') ? { kind: 'ranges', key, rows: Number(rows), last } : undefined;
  const [, done, state, hashOfDone = '', hashWithNext = '', settings, before] =
    /^statements (\d+) (stopped|running) (\w+) (\w+) (?:-|(\w+)) (?:-|([01]+))$/.exec(text) ?? [];
  if (!done) return undefined;
  const stopped = state === 'stopped';
  return { kind: 'statements', done: Number(done), stopped, hashOfDone, hashWithNext, settings, before };
}
