// How far a begun Deploy has come. This is stored data: docs/once.md gives the format.
import { keyNameOf } from '../project/batch.ts';
import type { Batch, Section } from '../project/section.ts';
import { shortHash } from './receipt.ts';
import { hashesOfValues } from './values.ts';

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
  /** The highest key when the first range ran. The batch ends there. */
  end?: string;
  /** The hashes of its variables. */
  values: string[];
}

export type Progress = StatementProgress | RangeProgress;

export const START_OF_STATEMENTS: StatementProgress = {
  kind: 'statements',
  done: 0,
  stopped: true,
  hashOfDone: shortHash(''),
  hashWithNext: shortHash(''),
};

export function startOfRanges(deploy: Section): RangeProgress {
  return { kind: 'ranges', key: shortHash(keyNameOf(deploy.batch as Batch)), rows: 0, values: hashesOfValues(deploy) };
}

/** A number, or text or bytes in hexadecimal. In this form a key can hold nothing that SQL or a shell would mind. */
export const KEY_VALUE = /^(?:n-?\d[\d.e+-]*|[tb](?:[0-9A-Fa-f]{2})*)$/;

export function progressText(progress: Progress): string {
  if (progress.kind === 'ranges') {
    const { key, rows, last = '-', end = '-', values } = progress;
    return `ranges ${key} ${rows} ${last} ${end} ${values.join() || '-'}`;
  }
  const { done, stopped, hashOfDone, hashWithNext, settings = '-', before = '-' } = progress;
  return `statements ${done} ${stopped ? 'stopped' : 'running'} ${hashOfDone} ${hashWithNext} ${settings} ${before}`;
}

export function readProgress(text: string): Progress | undefined {
  const [, key, rows, last, end, values] =
    /^ranges (\w+) (\d+) (?:-|(\S+))(?: (?:-|(\S+)) (?:-|([\w:,]+)))?$/.exec(text) ?? [];
  if (key && ![last, end].every((value = 't') => KEY_VALUE.test(value))) return undefined;
  if (key) return { kind: 'ranges', key, rows: Number(rows), last, end, values: values?.split(',') ?? [] };
  const [, done, state, hashOfDone = '', hashWithNext = '', settings, before] =
    /^statements (\d+) (stopped|running) (\w+) (\w+) (?:-|(\w+)) (?:-|([01]+))$/.exec(text) ?? [];
  if (!done) return undefined;
  const stopped = state === 'stopped';
  return { kind: 'statements', done: Number(done), stopped, hashOfDone, hashWithNext, settings, before };
}
