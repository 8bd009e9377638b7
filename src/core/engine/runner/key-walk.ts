// Finds the ranges of a `#Batch`, one after another.

import type { Writer } from '../../client/database.ts';
import type { ClientDriver } from '../../client/driver.ts';
import { Failure } from '../../client/failure.ts';
import { findingNulls, findingRange, literalOf } from '../../client/keys.ts';
import { KEY_VALUE, type RangeProgress } from '../../plan/progress.ts';
import { keyNameOf } from '../../project/batch.ts';
import type { Batch, Section } from '../../project/section.ts';

export interface Range {
  first: string;
  last: string;
  /** The last key of the whole batch. */
  end: string;
  /** No row comes after it. */
  isFinal: boolean;
}

export class KeyWalk {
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
  async rangeAfter({ last, end }: RangeProgress): Promise<Range | undefined> {
    // An older gomisql noted no end.
    if (last) end ??= (await this.find()).end;
    if (last && !end) return undefined;
    const [after, upTo] = [last, end].map((value) => value && literalOf(this.driver.keys, value));
    const found = await this.find(after && upTo ? { after, end: upTo } : undefined);
    if (!found.first) return undefined;
    const range = { first: found.first, last: found.last ?? found.end ?? '', end: end ?? found.end ?? '' };
    // A key that does not come back as it went out would be met for ever.
    if (Object.values(range).every((value) => KEY_VALUE.test(value)) && range.first !== last)
      return { ...range, isFinal: !found.last };
    throw this.refusal('has a value that cannot be written as a literal');
  }

  private async find(bounds?: { after: string; end: string }): Promise<Record<string, string | undefined>> {
    this.spell ??= await this.inspect();
    const answer = await this.ask(findingRange(this.batch, this.spell, bounds));
    return Object.fromEntries(answer.split('\n').map((line) => line.split(/[|\t]/)));
  }

  /** Only for show, so 0 if it fails. */
  async countAfter(last = ''): Promise<number> {
    const { table, column } = this.batch;
    const rest = `${table.written.join('.')} WHERE ${column.written} > ${literalOf(this.driver.keys, last)}`;
    return Number(await this.ask(`SELECT count(*) FROM ${rest};\n`).catch(() => '')) || 0;
  }

  /** Throws unless ranges would meet each row once. Returns how to spell a value of the key. */
  private async inspect(): Promise<(value: string) => string> {
    const { keys, receipts } = this.driver;
    const kind = await this.ask(keys.inspect(this.batch));
    if (kind === 'none') throw this.refusal('does not exist');
    if (kind === 'not unique') throw this.refusal('is not a unique key by itself', 'name the primary key');
    const spell = Object.hasOwn(keys.kinds, kind) && keys.kinds[kind];
    if (!spell) throw this.refusal(`has the type ${kind}, which cannot be taken in ranges`);
    if (await this.ask(findingNulls(this.deploy, this.driver.syntax)))
      throw this.refusal('is NULL in some rows, which no range would hold');
    if (receipts.marker && (await this.ask(receipts.marker.escapesRollback(this.deploy))))
      throw this.refusal('cannot be taken in ranges, since the Deploy uses a table without transactions');
    return spell;
  }

  private async ask(sql: string): Promise<string> {
    try {
      return await this.writer.query(sql);
    } catch (error) {
      if (error instanceof Failure) Object.assign(error.problem, { file: this.deploy.file, line: this.batch.line });
      throw error;
    }
  }

  private refusal(what: string, hint?: string): Failure {
    const { deploy, batch } = this;
    return new Failure('error', { file: deploy.file, line: batch.line, message: `${keyNameOf(batch)} ${what}`, hint });
  }
}
