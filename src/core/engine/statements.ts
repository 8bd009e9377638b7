// Runs a section that is in no transaction a unit at a time, so that one can be tried again, and a later run can go on.

import type { Failure, Writer } from '../client/database.ts';
import { driverOf } from '../databases/target.ts';
import type { StatementProgress } from '../plan/progress.ts';
import { shortHash } from '../plan/receipt.ts';
import { problemAt } from '../project/section.ts';
import { replayBefore } from '../project/session-replay.ts';
import type { Unit } from '../project/units.ts';
import { hashesOfStatements } from '../project/units.ts';
import {
  executesOneStatement,
  mayRunAgain,
  onlySets,
  rollsBackAsAWhole,
  worksConcurrently,
} from '../sql/first-change.ts';
import { setsLockTimeout } from '../sql/session-use.ts';
import { ranIntoLock, watchingLocks } from './blockers.ts';
import type { Attempt } from './failures.ts';
import { escapesRollback } from './read-ledger.ts';
import { Retries } from './retry.ts';
import type { Run } from './run.ts';
import { lookAt, signsOf } from './signs.ts';

export class StatementRun {
  private readonly hashes: string[];
  /** Writes the progress. A section that changes its session could put that table out of reach. */
  private readonly clerk: Writer;
  private readonly listener: ReturnType<Run['listener']>;
  /** A hash of the settings that the units so far have left, once one of them may have changed any. */
  private settings?: string;
  private needsReplay: boolean;

  constructor(
    private readonly run: Run,
    private readonly writer: Writer,
    private readonly attempt: Attempt,
    private readonly units: Unit[],
  ) {
    const { section, resumed, node } = attempt;
    const { target, database } = run.workspace;
    this.hashes = attempt.receipt.hasProgress ? hashesOfStatements(section.text, target.syntax, shortHash) : [];
    this.clerk = section.leavesSessionState === 'yes' ? database.writer() : writer;
    this.listener = run.listener(node);
    this.settings = resumed?.kind === 'statements' ? resumed.settings : undefined;
    this.needsReplay = !!resumed;
  }

  async runAll(): Promise<Failure | undefined> {
    const { units, attempt, writer } = this;
    const done = attempt.resumed?.kind === 'statements' ? attempt.resumed.done : 0;
    try {
      for (const unit of units.filter(({ from }) => from >= done)) {
        const failure = await this.runWithRetries(unit);
        if (failure) return failure;
      }
      const all = units.at(-1)?.to ?? 0;
      return (await writer.endUnits(attempt.section)) ?? (await this.note({ from: all, to: all }, true));
    } finally {
      if (this.clerk !== writer) await this.clerk.rollBack();
    }
  }

  private async runWithRetries(unit: Unit): Promise<Failure | undefined> {
    const { workspace, options } = this.run;
    const { writer, units } = this;
    const { name } = this.attempt.node;
    const at = units.indexOf(unit);
    const isFirstChange = units.slice(0, at).every(onlySets);
    const retries = new Retries(workspace, options.retries ?? 0);
    for (;;) {
      const unready = (await this.replay(at)) ?? (await this.announce(unit));
      if (unready) return { ...unready, changedNothing: isFirstChange };
      const failure = await watchingLocks(workspace, { writer, name, ...unit }, () => this.send(unit));
      if (!failure) return this.readSettings(unit);

      if (!(await this.mayRunAgain(unit, failure))) return failure;
      // Should this fail too, the note from before stands, which claims less.
      await this.note(unit, true);
      const canReplay = !replayBefore(units, at).lostBy;
      if (!canReplay || !retries.areLeft || !ranIntoLock(workspace, failure)) {
        const changedNothing = isFirstChange && rollsBackAsAWhole(unit);
        return { ...failure, changedNothing };
      }
      await retries.pause(name, failure);
      this.needsReplay = true;
    }
  }

  /** An index that is built beside the writers holds up nobody while it waits, and is left invalid if it gives up. */
  private async send(unit: Unit): Promise<Failure | undefined> {
    const { writer, listener } = this;
    const { section } = this.attempt;
    const { workspace, options } = this.run;
    const { sessions } = driverOf(workspace.target);
    const { lockTimeout, retries } = options;
    const isPatient = retries && worksConcurrently(unit);
    if (!isPatient || !sessions.noLockTimeout || lockTimeout === undefined || setsLockTimeout(section))
      return writer.runUnit(section, unit, listener);
    return (
      (await writer.runOwn(sessions.noLockTimeout)) ??
      (await writer.runUnit(section, unit, listener)) ??
      (await writer.runOwn(sessions.lockTimeout(lockTimeout)))
    );
  }

  /** Brings a new session to where the units before this one left theirs. */
  private async replay(at: number): Promise<Failure | undefined> {
    if (!this.needsReplay) return undefined;
    this.needsReplay = false;
    const { section } = this.attempt;
    for (const unit of replayBefore(this.units, at).again) {
      const failure = await this.writer.runUnit(section, unit);
      if (failure) return failure;
    }
    const settings = this.settings && (await this.askSettings());
    if (typeof settings === 'object') return settings;
    if (settings === this.settings) return undefined;
    const message = 'cannot go on here: the session would not have the settings that the statements before it left';
    return { kind: 'error', problem: problemAt(section, this.units[at]?.start ?? 0, { message }) };
  }

  private async readSettings({ statements }: Unit): Promise<Failure | undefined> {
    const isLast = statements === this.units.at(-1)?.statements;
    if (isLast || statements.every(({ leavesSessionState }) => leavesSessionState !== 'yes')) return undefined;
    const settings = await this.askSettings();
    if (typeof settings !== 'string') return settings;
    this.settings = settings;
    return undefined;
  }

  private async askSettings(): Promise<string | Failure> {
    const answer = await this.writer.query(driverOf(this.run.workspace.target).sessions.settings);
    return typeof answer === 'string' ? shortHash(answer) : answer;
  }

  /** Notes that the unit is under way, with what will show whether it took effect. */
  private async announce(unit: Unit): Promise<Failure | undefined> {
    const { workspace } = this.run;
    if (workspace.signal?.aborted) return { kind: 'error', problem: { message: 'interrupted' } };
    if (!this.attempt.receipt.hasProgress) return undefined;
    const before = await lookAt(workspace, signsOf(workspace, this.units, unit));
    return this.note(unit, onlySets(unit), before);
  }

  private async note(
    { from, to }: Pick<Unit, 'from' | 'to'>,
    stopped: boolean,
    before?: string,
  ): Promise<Failure | undefined> {
    const { hashes, settings, attempt } = this;
    if (!attempt.receipt.hasProgress) return undefined;
    const [hashOfDone = '', hashWithNext = ''] = [hashes[from], hashes[to]];
    const progress: StatementProgress = {
      kind: 'statements',
      done: from,
      stopped,
      hashOfDone,
      hashWithNext,
      settings,
      before,
    };
    return this.clerk.runOwn(attempt.receipt.noting(progress));
  }

  private async mayRunAgain(unit: Unit, failure: Failure): Promise<boolean> {
    const { workspace } = this.run;
    const { statements } = unit;
    const section = { ...this.attempt.section, statements };
    // Whatever a prepared statement is, it has done nothing if it did not get its locks; unless it is a procedure.
    const isPrepared = executesOneStatement(unit, section);
    if (!failure.isAnswer || !(mayRunAgain(unit) || (isPrepared && ranIntoLock(workspace, failure)))) return false;
    return !(await escapesRollback(workspace.database, driverOf(workspace.target).receipts, [section]).catch(
      () => true,
    ));
  }
}
