import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { Unit } from '../project/units.ts';
import type { Lookout, OtherSession } from './activity.ts';
import type { AnsweredVerify } from './driver.ts';
import type { Notice } from './framing.ts';
import type { ServerInfo } from './server-info.ts';
import type { Session } from './session.ts';
import type { VerdictWithOutput } from './verify.ts';

export interface Settings {
  /** Runs at the start of every connection. */
  init?: Section;
  isolate: boolean;
  /** Seconds, as are the next two. */
  timeout?: number;
  lockTimeout?: number;
  lockWait: number;
  clusterNode?: string;
  /** Verifys may go through a pooler in transaction mode. Taking the lock is refused all the same. */
  readsThroughPooler?: boolean;
  signal?: AbortSignal;
  debug?(text: string): void;
}

/** What the engine needs from a database. Methods throw a `GomisqlError` if there is no way to reach it. */
export interface Database {
  /** Whether sections may be streamed without waiting for each. */
  readonly allowsBulk: boolean;
  /** Whether the server is one whose rollbacks we know. It must have been reached. */
  readonly promisesRollback: boolean;
  /** Starts the client, so that it connects while files are being parsed. */
  warmUp(): Promise<void>;
  /** Only connects. */
  reach(): Promise<void>;
  verify(sections: Section[]): Promise<Verdict[]>;
  verifyAlone(section: Section): Promise<VerdictWithOutput>;
  /** Doubts verdicts that missing privileges would also explain. */
  blindSpots(verifys: AnsweredVerify[]): Promise<(string | undefined)[]>;
  isEmpty(): Promise<boolean>;
  /** What some SELECTs of our own print. `purpose` goes into the error. */
  query(sql: string, purpose: string): Promise<string>;
  /** Tells of the sessions that hold it, if it must wait. */
  lock(onWait: (holders: OtherSession[]) => void): Promise<void>;
  /** If it is free, this takes it. */
  isLockedByOther(): Promise<boolean>;
  /** Later Verifys and queries are asked of new clients. */
  renewReaders?(): Promise<void>;
  /** Throws if the lock was lost, or the file of the database was replaced. */
  checkLock(): Promise<void>;
  /** Lets other programs at a database that only one can have open. Returns the client that then holds the lock. */
  makeWay(): Promise<Session | undefined>;
  writer(): LiveWriter;
  /** Absent for a client that we know nothing about. */
  lookout?(): Lookout;
  close(): Promise<void>;
}

/** The connection that runs Deploys and Reverts. Its methods throw a `Failure`, and have rolled back by then. */
export interface Writer {
  readonly inTransaction: boolean;
  /** The server's facts on the connection that is open now. */
  readonly connection?: ServerInfo;
  /** Opens a transaction, with the section's own options if it has any. */
  begin(section?: Section): Promise<void>;
  /** Sends a section, or one unit of it. All units of a section share one session. */
  send(section: Section, options?: { unit?: Unit; onNotice?(notice: Notice): void }): Promise<void>;
  /** Outside a transaction, after the last of a section: fails if that left a transaction open. */
  endSection(section: Section): Promise<void>;
  /** Inside a transaction: clears what the last section left in the session, before anything else is sent. */
  tidy(): Promise<void>;
  /** Runs SQL of our own, which leaves nothing in the session, and gives what it prints. */
  query(sql: string): Promise<string>;
  commit(): Promise<void>;
  rollBack(): Promise<void>;
  /** Its client, which has joined the lock. Absent where each section gets a process of its own. */
  session(): Promise<Session | undefined>;
}

/** A writer on a database, as opposed to one that only prints its SQL. */
export interface LiveWriter extends Writer {
  /** Whether this Verify can be asked without harm to the open transaction. */
  canVerifyInside(section: Section): boolean;
  /** Sees the open transaction, if there is one. */
  verify(sections: Section[]): Promise<Verdict[]>;
}
