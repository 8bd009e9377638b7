import type { Problem } from '../errors.ts';
import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { Unit } from '../project/units.ts';
import type { Bystander, Lookout } from './activity.ts';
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

export interface Failure {
  /** After `lost`, nobody saw how the statement ended. */
  kind: 'error' | 'lost';
  problem: Problem;
  /** The server answered a statement with an error, so that statement has ended. */
  isAnswer?: boolean;
  /** Whether all was left as it was. Absent unless whoever ran the section can tell. */
  changedNothing?: boolean;
  /** Those that it was waiting for. */
  blockers?: Bystander[];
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
  lock(onWait: (holders: Bystander[]) => void): Promise<void>;
  /** If it is free, this takes it. */
  isLockedByOther(): Promise<boolean>;
  /** Throws if the lock was lost. */
  checkLock(): Promise<void>;
  /** Lets other programs at a database that only one can have open. Returns the client that then holds the lock. */
  makeWay(): Promise<Session | undefined>;
  writer(): Writer;
  /** Absent for a client that we know nothing about. */
  lookout?(): Lookout;
  close(): Promise<void>;
}

/** Runs Deploys and Reverts, one after another. After a failure nothing of an open transaction remains. */
export interface Writer {
  readonly inTransaction: boolean;
  /** The one that it has now. */
  readonly connection?: ServerInfo;
  begin(section?: Section): Promise<Failure | undefined>;
  run(section: Section, onNotice?: (notice: Notice) => void, commitFollows?: boolean): Promise<Failure | undefined>;
  /** Outside a transaction. All units of a section share one session, up to a failure or to `endUnits`. */
  runUnit(section: Section, unit: Unit, onNotice?: (notice: Notice) => void): Promise<Failure | undefined>;
  endUnits(section: Section): Promise<Failure | undefined>;
  /** SQL of our own, which leaves nothing in the session. */
  runOwn(sql: string): Promise<Failure | undefined>;
  /** The same, for what it prints. */
  query(sql: string): Promise<string | Failure>;
  /** Lends its client, which is joined to the lock. */
  lend(): Promise<Session | undefined>;
  makeWay: Database['makeWay'];
  /** Whether this Verify can be asked without harm to the open transaction. */
  canVerifyInside(section: Section): boolean;
  /** Sees the open transaction, if there is one. A trial answers with what is `expected`, and asks meanwhile. */
  verify(sections: Section[], expected: Expected): Promise<Verdict[]>;
  /** A hint: this Verify will be asked next, so its verdict may be fetched along with the coming section's proof. */
  expect(verify: Section): void;
  /** Opens a transaction whose commit fails unless every step went as expected. False if this client cannot. */
  beginTrial(): Promise<boolean>;
  /** At once, or in a trial when that is known to have gone well. */
  tell(news: () => void): void;
  commit(): Promise<Failure | undefined>;
  rollBack(): Promise<void>;
}

export type Expected = 'passes' | 'fails';

/** Bounds what a crash can undo, and the locks that one transaction holds. */
export const MOST_PER_COMMIT = 100;
