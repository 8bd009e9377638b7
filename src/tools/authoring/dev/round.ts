// What the steps of one `dev` share.

import { GomisqlError } from '../../../core/errors.ts';
import type { Branches } from '../../../core/project/git.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import type { Notes } from '../notes.ts';
import type { DevOptions, DevResult } from './options.ts';

export interface Round {
  options: DevOptions;
  factory: ScratchFactory;
  notes: Notes;
  branches: Branches;
  result: DevResult;
  /** What the user has just agreed to lose. */
  allowed: Set<string>;
}

export function noteFile(
  { options, result }: Round,
  action: 'wrote' | 'rewrote' | 'completed' | 'removed' | 'updated',
  file: string,
): void {
  result.files.push(file);
  options.onEvent?.({ type: 'file', action, file });
}

export function warn({ options }: Round, message: string, hint?: string): void {
  options.onEvent?.({ type: 'warning', problem: { message, hint } });
}

/** The files are right, and only a new database can be sure to match them. */
export class Stuck extends GomisqlError {
  constructor(message: string, { problems, hint, migration }: Partial<GomisqlError> = {}) {
    const reset = 'to start over with an empty database, run: gomisql db reset';
    super('failed', message, { problems, migration, hint: [hint, reset].filter(Boolean).join('\n') });
  }
}
