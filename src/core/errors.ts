/** Something wrong at a known place. */
export interface Problem {
  message: string;
  file?: string;
  line?: number;
  /** The text of that line. */
  source?: string;
  /** What to do about it. */
  hint?: string;
}

/**
 * `failed`: a migration failed or was refused. `usage`: wrong options or invalid files.
 * `unknown`: the database's state could not be read. `aborted`: the caller's signal fired.
 */
export type ErrorKind = 'failed' | 'usage' | 'unknown' | 'aborted';

export interface ErrorDetails {
  problems?: Problem[];
  hint?: string;
  migration?: string;
}

export class GomisqlError extends Error {
  override name = 'GomisqlError';
  readonly kind: ErrorKind;
  readonly problems: Problem[];
  readonly hint?: string;
  /** The migration at which the run stopped. */
  readonly migration?: string;
  /** What the run committed before it stopped. */
  deployed: string[] = [];
  reverted: string[] = [];

  constructor(kind: ErrorKind, message: string, details: ErrorDetails = {}) {
    super(message);
    this.kind = kind;
    this.problems = details.problems ?? [];
    this.hint = details.hint;
    this.migration = details.migration;
  }
}

export function usageError(message: string, hint?: string): GomisqlError {
  return new GomisqlError('usage', message, { hint });
}

/** The user said no to a question. */
export function declined(): GomisqlError {
  return new GomisqlError('failed', 'cancelled; nothing was changed');
}

/** Neither is left running when the other fails. If both fail, the error is that of the first. */
export async function both<A, B>(first: Promise<A>, second: Promise<B>): Promise<[A, B]> {
  await Promise.allSettled([first, second]);
  return [await first, await second];
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'it is not a folder',
  EEXIST: 'it already exists',
  ENOSPC: 'the disk is full',
};

/** Why a call to the operating system failed, in plain words. */
export function causeOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return SYSTEM_CAUSES[code ?? ''] ?? message;
}
