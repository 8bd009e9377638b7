// The ranges of a `#Batch`, one after another.
import { KEY_VALUE } from '../plan/progress.ts';
import { keyNameOf, variablesIn } from '../project/batch.ts';
import { parseScript } from '../project/script.ts';
import type { Batch, Section } from '../project/section.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Failure, Writer } from './database.ts';
import type { ClientDriver } from './driver.ts';
import type { Notice } from './framing.ts';
import { findingNulls, findingRange, literalOf } from './keys.ts';

export interface Range {
  first: string;
  last: string;
  /** No row comes after it. */
  isFinal: boolean;
}

/** The Deploy for one range. The bounds are SQL. */
export function sectionWithin(deploy: Section, syntax: Syntax, first = 'NULL', last = 'NULL'): Section {
  const text = variablesIn(deploy.text, syntax).apply({ batch_first: { sql: first }, batch_last: { sql: last } });
  const section = parseScript(deploy.file, text ?? '', syntax) as Section;
  // What triggers may leave in the session is not worth a new one for each range.
  const leavesSessionState = section.leavesSessionState === 'yes' ? 'yes' : 'no';
  return { ...section, line: deploy.line, leavesSessionState };
}

export class Ranges {
  private readonly batch: Batch;
  private spell?: (value: string) => string;

  constructor(
    private readonly writer: Writer,
    private readonly driver: ClientDriver,
    private readonly deploy: Section,
  ) {
    this.batch = deploy.batch as Batch;
  }

  /** Undefined when all are done. */
  async after(last?: string): Promise<Range | Failure | undefined> {
    const unfit = this.spell ? undefined : await this.inspect();
    if (unfit || !this.spell) return unfit;
    const answer = await this.ask(findingRange(this.batch, this.spell, last && literalOf(this.driver.keys, last)));
    if (typeof answer !== 'string') return answer;
    if (!answer) return undefined;
    const found: Record<string, string> = Object.fromEntries(answer.split('\n').map((line) => line.split(/[|\t]/)));
    const range = { first: found.first ?? '', last: found.last ?? found.end ?? '', isFinal: !found.last };
    // A key that does not come back as it went out would be met for ever.
    const isSound = KEY_VALUE.test(range.first) && KEY_VALUE.test(range.last) && range.first !== last;
    return isSound ? range : this.refuse('has a value that cannot be written as a literal');
  }

  /** Only for show, so 0 if it fails. */
  async countAfter(last = ''): Promise<number> {
    const { table, column } = this.batch;
    const rest = `${table.written.join('.')} WHERE ${column.written} > ${literalOf(this.driver.keys, last)}`;
    return Number(await this.ask(`SELECT count(*) FROM ${rest};\n`)) || 0;
  }

  /** In one transaction with `alongside`, which is SQL of our own. Without a range it is only tried, on no rows. */
  async run(
    range: Range | undefined,
    alongside: string,
    onNotice?: (notice: Notice) => void,
  ): Promise<Failure | undefined> {
    const { writer, driver } = this;
    const [first, last] = [range?.first, range?.last].map((value) => value && literalOf(driver.keys, value));
    const section = sectionWithin(this.deploy, driver.syntax, first, last);
    const failure =
      (await writer.begin(section)) ||
      (alongside ? await writer.runOwn(alongside) : undefined) ||
      (await writer.run(section, onNotice, true));
    if (!failure && !range) await writer.rollBack();
    if (failure || !range) return failure;
    const refusal = await writer.commit();
    // A commit may report an error and yet have happened.
    return refusal && { ...refusal, changedNothing: false };
  }

  /** With no notes on how far it has come. On an empty table it is still tried, which finds most faults in it. */
  async runAll(onNotice?: (notice: Notice) => void): Promise<Failure | undefined> {
    let range = await this.after();
    if (!range) return this.run(undefined, '', onNotice);
    while (range && !('problem' in range)) {
      const failure = await this.run(range, '', onNotice);
      if (failure || range.isFinal) return failure;
      range = await this.after(range.last);
    }
    return range;
  }

  private async inspect(): Promise<Failure | undefined> {
    const { keys, receipts } = this.driver;
    const kind = await this.ask(keys.inspect(this.batch));
    if (typeof kind !== 'string') return kind;
    if (kind === 'none') return this.refuse('does not exist');
    if (kind === 'not unique') return this.refuse('is not a unique key by itself', 'name the primary key');
    if (!Object.hasOwn(keys.kinds, kind)) return this.refuse(`has the type ${kind}, which cannot be taken in ranges`);
    const nulls = await this.ask(findingNulls(this.batch));
    if (nulls)
      return typeof nulls === 'string' ? this.refuse('is NULL in some rows, which no range would hold') : nulls;
    const escapes = receipts.marker ? await this.ask(receipts.marker.escapesRollback(this.deploy)) : '';
    if (typeof escapes !== 'string') return escapes;
    if (escapes) return this.refuse('cannot be taken in ranges, since the Deploy uses a table without transactions');
    this.spell = keys.kinds[kind];
    return undefined;
  }

  private async ask(sql: string): Promise<string | Failure> {
    const answer = await this.writer.query(sql);
    if (typeof answer === 'string') return answer;
    return { ...answer, problem: { ...answer.problem, file: this.deploy.file, line: this.batch.line } };
  }

  private refuse(what: string, hint?: string): Failure {
    const { deploy, batch } = this;
    return {
      kind: 'error',
      problem: { file: deploy.file, line: batch.line, message: `${keyNameOf(batch)} ${what}`, hint },
    };
  }
}
