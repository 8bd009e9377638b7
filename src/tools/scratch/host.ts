// Where scratch databases live: on a server, or in files.
import type { Settings } from '../../core/client/database.ts';
import type { Target } from '../../core/client/driver.ts';
import type { Likeness } from '../catalog/driver.ts';

export interface HostOptions {
  /** Where they are made, and what they should be like. */
  host: Target;
  target?: Target;
  /** Whether the host is a server that the user set aside for this. */
  disposable: boolean;
  settings: Settings;
  warn(message: string): void;
}

/** One scratch database. */
export interface Place {
  /** Its name on the server, or its file. */
  name: string;
  target: Target;
  remove(): Promise<void>;
}

/** Copies of databases that outlive a command, each under a key. None is ever written to. */
export interface Shelf {
  /** All beside its own SQL that decides what a history builds here. */
  identity: string;
  /** The oldest first. */
  keys(): Promise<string[]>;
  /** The database must have no connection. These three never throw, for another command may be at the same copy. */
  save(name: string, key: string): Promise<void>;
  /** Makes the database of that name. False if it could not. */
  restore(key: string, name: string): Promise<boolean>;
  forget(key: string): Promise<void>;
}

export interface ScratchHost {
  /** Undefined if there is no target to be like. */
  likeness(): Promise<Likeness | undefined>;
  /** It is not made yet. */
  newPlace(): Promise<Place>;
  create(place: Place): Promise<void>;
  /** What one of our own SELECTs prints, on a server. */
  ask?(sql: string, purpose: string): Promise<string>;
  /** Makes those of these roles that the server lacks, until it is closed. Returns their names. */
  lendRoles?(names: string[]): Promise<string[]>;
  /** Undefined where no copies are kept. */
  shelf(): Promise<Shelf | undefined>;
  /** Removes the scratch databases that no command uses any more. Returns how many there were. */
  removeAbandoned(): Promise<number>;
  /** Ends its connection. It may be used again. */
  close(): Promise<void>;
}
