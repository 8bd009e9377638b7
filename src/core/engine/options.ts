import type { OtherSession } from '../client/activity.ts';
import type { Whereabouts } from '../databases/locations.ts';
import type { TargetOptions } from '../databases/target.ts';
import type { Problem } from '../errors.ts';
import type { State } from '../plan/state-table.ts';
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
  /** Runs get a lock timeout and retries, and no scratch database is made on its server. */
  protected?: boolean;
  /** The databases of all protected environments. One of them is protected, however the options name it. */
  protections?: Protection[];
  /** Agrees that a protected environment loses something by `revert`, `redo`, `unmark` or `dropDatabase`. */
  force?: boolean;
  /** Asked for that, unless `force` agrees. */
  confirmProtected?(environment: string, action: string): boolean | Promise<boolean>;
  /** A file that gets a JSON line for each Deploy, Revert, `mark` and `unmark`. */
  log?: string;
  /** What a command in a hint needs to find this database and these files. By default it follows from the rest. */
  hintOptions?: string[];
  signal?: AbortSignal;
  onEvent?(event: Event): void;
  /** Gets all SQL, output and timings. */
  debug?(text: string): void;
}

/** A protected environment, with the limits that it sets itself. */
export interface Protection {
  environment: string;
  databases: Whereabouts[];
  lockTimeout?: number;
  retries?: number;
}

export interface RunOptions extends Options {
  names?: string[];
  /** Only this many migrations of the plan. */
  step?: number;
  /** How often to try a statement, a range or a transaction again that ran into `lockTimeout`. */
  retries?: number;
  /** Seconds between the ranges of a `#Batch`. */
  pause?: number;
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
  /** It runs for each range of so many rows of a key, and each range is a transaction. */
  batch?: { key: string; rows: number };
  /** It goes on after so many statements, or rows of a batch. */
  resumed?: number;
}

export interface RunResult {
  deployed: string[];
  reverted: string[];
  /** The `#Always` files that ran. */
  always: string[];
  /** The `#Once` files that had run already and got their receipts, or in a dry run would. Absent if there are none. */
  marked?: string[];
  /** The words of the receipts that an older gomisql wrote, which get today's form. */
  upgraded?: string[];
  plan: Step[];
}

export interface MigrationStatus {
  name: string;
  state: State;
  dependencies: string[];
  reason?: string;
}

export interface Standing {
  migrations: MigrationStatus[];
  /** The words of receipts that another release or project left, or a file that is gone. Absent if there are none. */
  receiptsWithoutFile?: string[];
}

export type Event =
  | { type: 'warning'; problem: Problem }
  | { type: 'waiting'; for: string; sessions?: OtherSession[] }
  /** A range of a `#Batch` is committed. The other two numbers are estimates. */
  | { type: 'range'; name: string; rows: number; total?: number; secondsLeft?: number }
  /** What the server said while a Deploy or Revert ran. */
  | { type: 'notice'; name: string; severity: 'warning' | 'notice'; message: string }
  /** A line that a hook printed, or the program of the migration of that name. */
  | { type: 'output'; hook: string; line: string }
  | ({ type: 'surveyed' } & Standing)
  | { type: 'blocked'; names: string[]; dependents: string[] }
  /** In a scratch database. */
  | { type: 'replaying'; name: string; done: number; total: number }
  /** `dev` has written a draft that does this, or has changed a file. */
  | { type: 'drafted'; differences: { change: 'added' | 'removed' | 'changed'; label: string; detail?: string }[] }
  | { type: 'file'; action: 'wrote' | 'rewrote' | 'completed' | 'removed' | 'updated'; file: string }
  | { type: 'planned'; plan: Step[] }
  | { type: 'started'; action: Action; name: string }
  /** Sent only once the work is committed. */
  | { type: 'done'; action: Action; name: string; milliseconds: number; always?: boolean }
  /** Its receipt was written, and its Deploy did not run. */
  | { type: 'marked'; name: string }
  | { type: 'upgraded'; name: string }
  /** Its turn came, and its Verify said that there was nothing left to do. */
  | { type: 'skipped'; action: Action; name: string };
