import type { Difference } from '../diff.ts';
import type { GenerateOptions } from '../generate/generate.ts';

export interface DevOptions extends Omit<GenerateOptions, 'check' | 'amend' | 'dryRun'> {
  /** Is asked before rows or values of the database are lost, unless `allowDrop` agrees to that. */
  confirm?(losses: string[]): boolean | Promise<boolean>;
  /** The file that is to hold what `types` prints. */
  types?: string;
}

export interface DevResult {
  /** The name of the database, if it had to be made. */
  created?: string;
  /** What the draft does, if one was written. */
  differences: Difference[];
  /** The files that were written, completed or removed. */
  files: string[];
  reverted: string[];
  deployed: string[];
  /** The drafts that the database had in an earlier form, and that it now has in today's. */
  followed: string[];
}
