import type { TargetOptions } from '../databases/target.ts';
import type { Problem } from '../errors.ts';
import type { State } from '../plan/states.ts';
import type { CommentMode } from '../project/parse.ts';

export interface Options extends TargetOptions {
  /** The migrations folder, `./migrations/` by default; or several, by the name that their migrations start with. */
  path?: string | Record<string, string>;
  /** The text of each migration by its name, in place of a folder. */
  migrations?: Record<string, string>;
  /** The folder of routines; `./routines/` by default. */
  routines?: string;
  /** Shell commands, by the name of their hook. They run beside the `config`, and are told the `environment`. */
  hooks?: Record<string, string>;
  config?: string;
  environment?: string;
  /** The one node of a Galera cluster through which all runs go. */
  clusterNode?: string;
  /** For files without a `#Comments` marker. */
  comments?: CommentMode;
  /** Values for `:'name'` and `:"name"`. */
  variables?: Record<string, string>;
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
  /** How often to try a section again that ran into `lockTimeout` and changed nothing. */
  retries?: number;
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
  /** It runs on every deploy. */
  always?: boolean;
  /** In a dry run, the section's text. */
  sql?: string;
  /** Whether it will run inside a transaction. */
  transaction: boolean;
}

export interface RunResult {
  deployed: string[];
  reverted: string[];
  /** The `#Always` files that ran. */
  always: string[];
  /** The `#Once` files that were deployed already and got their receipts. Absent if there were none. */
  marked?: string[];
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
  | { type: 'waiting'; for: string }
  /** What the server said while a Deploy or Revert ran. */
  | { type: 'notice'; name: string; severity: 'warning' | 'notice'; message: string }
  /** A line that a hook printed. */
  | { type: 'output'; hook: string; line: string }
  | { type: 'surveyed'; migrations: MigrationStatus[] }
  | { type: 'blocked'; names: string[]; dependents: string[] }
  /** In a scratch database. */
  | { type: 'replaying'; name: string; done: number; total: number }
  | { type: 'planned'; plan: Step[] }
  | { type: 'started'; action: Action; name: string }
  /** Sent only once the work is committed. */
  | { type: 'done'; action: Action; name: string; milliseconds: number; always?: boolean }
  /** Its receipt was written, and its Deploy did not run. */
  | { type: 'marked'; name: string }
  /** Its turn came, and its Verify said that there was nothing left to do. */
  | { type: 'skipped'; action: Action; name: string };
