// Runs a section that is in no transaction a unit at a time, so that one can be tried again, and a later run can go on.

import type { Writer } from '../../client/database.ts';
import { Failure, failureOf } from '../../client/failure.ts';
import { driverOf } from '../../databases/target.ts';
import type { StatementProgress } from '../../plan/progress.ts';
import { shortHash } from '../../plan/receipt.ts';
import { problemAt } from '../../project/section.ts';
import { guardsBefore, literalVariablesAfter, replayBefore } from '../../project/session-replay.ts';
import { hashesOfStatements, type Unit } from '../../project/units.ts';
import { executesOneStatement, mayRunAgain, rollsBackAsAWhole } from '../../sql/first-change.ts';
import { changesNothing } from '../../sql/half-way.ts';
import { mentions } from '../../sql/mentions.ts';
import { escapesRollback } from '../receipts/read.ts';
import { ranIntoLock, watchingLocks } from './blockers.ts';
import type { Job, Site } from './job.ts';
import { liftOfLockTimeout, Retries } from './retries.ts';
import { lookAt, signsOf } from './signs.ts';

const isIdle = ({ statements }: Unit): boolean => statements.length > 0 && statements.every(changesNothing);

export class StatementRun {
  private readonly hashes: string[];
  /** A section that changes its session could put the table of progress out of reach, so another client writes that. */
  private readonly progressWriter: Writer;
  /** A hash of the settings that the units so far have left, once one of them may have changed any. */
  private settings?: string;
  private needsReplay: boolean;

  constructor(
    private readonly site: Site,
    private readonly job: Job,
    private readonly units: Unit[],
  ) {
    const { section, resumed, receipt } = job;
    this.hashes = receipt.hasProgress ? hashesOfStatements(section.text, site.target.syntax, shortHash) : [];
    this.progressWriter = section.leavesSessionState === 'yes' ? site.database.writer() : site.writer;
    this.settings = resumed?.kind === 'statements' ? resumed.settings : undefined;
    this.needsReplay = !!resumed;
  }

  async runAll(): Promise<void> {
    const { units, job, progressWriter } = this;
    const { writer } = this.site;
    const done = job.resumed?.kind === 'statements' ? job.resumed.done : 0;
    try {
      for (const unit of units.filter(({ from }) => from >= done)) {
        await this.runWithRetries(unit);
        await this.rememberSettings(unit);
      }
      await writer.endSection(job.section);
      const all = units.at(-1)?.to ?? 0;
      await this.note({ from: all, to: all }, { stopped: true });
    } finally {
      if (progressWriter !== writer) await progressWriter.rollBack();
    }
  }

  private async runWithRetries(unit: Unit): Promise<void> {
    const { site, units } = this;
    const { name } = this.job;
    const at = units.indexOf(unit);
    const isFirstChange = units.slice(0, at).every(isIdle);
    const retries = new Retries(site);
    for (;;) {
      const unready = await failureOf(this.replay(at).then(() => this.announce(unit)));
      if (unready) throw unready.with({ changedNothing: isFirstChange });
      const failure = await failureOf(watchingLocks(site, name, unit, () => this.send(unit)));
      if (!failure) return;

      if (!(await this.isSafeToRepeat(unit, failure))) throw failure;
      // Should this fail too, the note from before stands, which claims less.
      await failureOf(this.note(unit, { stopped: true }));
      if (!retries.allowAnother(failure) || replayBefore(units, at, site.target.syntax).lostBy)
        throw failure.with({ changedNothing: isFirstChange && (isIdle(unit) || rollsBackAsAWhole(unit)) });
      await retries.pause(name, failure);
      this.needsReplay = true;
    }
  }

  private async send(unit: Unit): Promise<void> {
    const { writer } = this.site;
    const { section, onNotice } = this.job;
    const lift = liftOfLockTimeout(this.site, section, unit);
    if (lift) await writer.query(lift.before);
    await writer.send(section, { unit, onNotice });
    if (lift) await writer.query(lift.after);
  }

  /** Brings a new session to where the units before this one left theirs. */
  private async replay(at: number): Promise<void> {
    if (!this.needsReplay) return;
    this.needsReplay = false;
    const { section } = this.job;
    const { database, writer, target } = this.site;
    const refusal = (why: string): Failure => {
      const problem = problemAt(section, this.units[at]?.start ?? 0, { message: `cannot go on here: ${why}` });
      return new Failure('error', problem).with({ isForGood: true });
    };
    const {
      again,
      mayRunCode = new Set<string>(),
      hasLostVariable = false,
    } = replayBefore(this.units, at, target.syntax);
    const question = mayRunCode.size > 0 && driverOf(target).sessions.listSessionCode?.(hasLostVariable);
    const code = question ? (await database.query(question, 'look at the routines')).split('\n') : [];
    const name = code.find((each) => mentions(mayRunCode, each));
    if (name) throw refusal(`code that runs for ${name} may need what the statements before left in their session`);

    const due = [...again, ...guardsBefore(this.units, at)];
    for (const unit of this.units.filter((each) => due.includes(each))) await writer.send(section, { unit });
    if (this.settings && !(await this.askSettings(at)).startsWith(this.settings))
      throw refusal('the session would not have the settings and variables that the statements before it left');
  }

  private async rememberSettings(unit: Unit): Promise<void> {
    const states = unit.statements.map(({ leavesSessionState }) => leavesSessionState);
    const mayHaveSet = states.includes('yes') || (!!this.settings && states.includes('maybe'));
    if (mayHaveSet && unit !== this.units.at(-1)) this.settings = await this.askSettings(this.units.indexOf(unit) + 1);
  }

  /** The hash of the settings after so many units, and then that of the variables, if there are any. */
  private async askSettings(done: number): Promise<string> {
    const { writer, target } = this.site;
    const variables = literalVariablesAfter(this.units.slice(0, done));
    const values = variables.length > 0 ? shortHash(await writer.query(`SELECT ${variables.join(', ')};\n`)) : '';
    return shortHash(await writer.query(driverOf(target).sessions.settings)) + values;
  }

  /** Notes that the unit is under way, with what will show whether it took effect. */
  private async announce(unit: Unit): Promise<void> {
    const { site } = this;
    if (site.settings.signal?.aborted) throw new Failure('error', { message: 'interrupted' });
    if (!this.job.receipt.hasProgress) return;
    const before = await lookAt(site, signsOf(site, this.units, unit));
    await this.note(unit, { stopped: isIdle(unit) && unit.statements.every(({ kind }) => kind === 'session'), before });
  }

  private async note(
    { from, to }: Pick<Unit, 'from' | 'to'>,
    state: Pick<StatementProgress, 'stopped' | 'before'>,
  ): Promise<void> {
    const { hashes, settings } = this;
    const { receipt } = this.job;
    if (!receipt.hasProgress) return;
    const [hashOfDone = '', hashWithNext = ''] = [hashes[from], hashes[to]];
    await this.progressWriter.query(
      receipt.noting({ kind: 'statements', done: from, hashOfDone, hashWithNext, settings, ...state }),
    );
  }

  private async isSafeToRepeat(unit: Unit, failure: Failure): Promise<boolean> {
    const { site } = this;
    const { section } = this.job;
    // Whatever a prepared statement is, it has done nothing if it did not get its locks.
    const neverStarted = executesOneStatement(unit, section) && ranIntoLock(site, failure);
    if (!failure.isAnswer || !(mayRunAgain(unit) || neverStarted)) return false;
    return !(await escapesRollback(site.database, driverOf(site.target).receipts, [unit]).catch(() => true));
  }
}
