import type { Problem } from '../errors.ts';
import type { Section } from '../migration/section.ts';
import type { Verdict } from '../plan/states.ts';
import type { Answered, Notice } from './dialect.ts';
import type { Testimony } from './verify.ts';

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
  testify(section: Section): Promise<Testimony>;
  /** Doubts verdicts that missing privileges would also explain. */
  blindSpots(verifys: Answered[]): Promise<(string | undefined)[]>;
  isEmpty(): Promise<boolean>;
  lock(onWait: () => void): Promise<void>;
  /** Throws if the lock was lost. */
  checkLock(): Promise<void>;
  writer(): Writer;
  close(): Promise<void>;
}

export interface Rehearsal {
  deploy: Section;
  verify: Section;
  onNotice(notice: Notice): void;
}

/** Runs Deploys and Reverts, one after another. After a failure nothing of an open transaction remains. */
export interface Writer {
  readonly inTransaction: boolean;
  begin(section?: Section): Promise<Failure | undefined>;
  run(section: Section, onNotice?: (notice: Notice) => void): Promise<Failure | undefined>;
  /** Sees the open transaction, if there is one. */
  verify(sections: Section[]): Promise<Verdict[]>;
  /**
   * Streams Verify, Deploy, Verify for each step into the open transaction, without waiting for answers.
   * True if each Verify failed before its Deploy and passed after it.
   */
  rehearse(steps: Rehearsal[]): Promise<boolean>;
  commit(): Promise<Failure | undefined>;
  rollBack(): Promise<void>;
}
