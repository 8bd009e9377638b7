import type { TargetOptions } from '../client/target.ts';
import type { Problem } from '../errors.ts';
import type { CommentMode } from '../migration/parse.ts';
import type { State } from '../plan/states.ts';

export interface Options extends TargetOptions {
  /** The migrations folder; `./migrations/` by default. */
  path?: string;
  /** For files without a `#Comments` marker. */
  comments?: CommentMode;
  /** SQL to run at the start of every connection. */
  init?: string;
  /** The URL of another server to make scratch databases on. */
  scratch?: string;
  /** Start a client for each section. */
  isolate?: boolean;
  /** Seconds that one section may take. */
  timeout?: number;
  /** Seconds that a statement may wait for a table's lock. */
  lockTimeout?: number;
  /** Seconds to wait for another run; 300 by default. */
  lockWait?: number;
  signal?: AbortSignal;
  onEvent?(event: Event): void;
  /** Gets all SQL, output and timings. */
  debug?(text: string): void;
}

export interface RunOptions extends Options {
  names?: string[];
  /** Only this many migrations of the plan. */
  step?: number;
  /** Work out the plan, and change nothing. */
  dryRun?: boolean;
  /** Asked before anything changes. */
  confirm?(plan: Step[]): boolean | Promise<boolean>;
}

export type Action = 'deploy' | 'revert';

export interface Step {
  action: Action;
  name: string;
  /** It is in the plan only because it depends on something that is being reverted. */
  dependent?: boolean;
  /** In a dry run, the section's text. */
  sql?: string;
  /** Whether it will run inside a transaction. */
  transaction: boolean;
}

export interface RunResult {
  deployed: string[];
  reverted: string[];
  plan: Step[];
}

export interface MigrationStatus {
  name: string;
  state: State;
  dependencies: string[];
  reason?: string;
}

export type Event =
  | { type: 'warning'; problem: Problem }
  | { type: 'waiting' }
  | { type: 'surveyed'; migrations: MigrationStatus[] }
  | { type: 'blocked'; names: string[]; dependents: string[] }
  /** In a scratch database. */
  | { type: 'replaying'; name: string; done: number; total: number }
  | { type: 'planned'; plan: Step[] }
  | { type: 'started'; action: Action; name: string }
  /** Sent only once the work is committed. */
  | { type: 'done'; action: Action; name: string; milliseconds: number }
  /** Its turn came, and its Verify said that there was nothing left to do. */
  | { type: 'skipped'; action: Action; name: string };
