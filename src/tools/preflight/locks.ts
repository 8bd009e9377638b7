// What a statement locks, how large that is, and who is there now.

import { describeSession, type Lookout } from '../../core/client/activity.ts';
import { plural } from '../../core/names.ts';
import type { Name } from '../../core/sql/cursor.ts';
import { wordsOf } from '../../core/sql/mentions.ts';
import type { Statement } from '../../core/sql/statement.ts';
import type { Cost } from '../catalog/forecast.ts';
import type { ToolDriver } from '../databases/driver.ts';
import type { Scene } from './rows.ts';
import type { Table } from './tables.ts';

const MOST_COUNTED = 100_000;

export class Locks {
  /** The tables whose sessions have been named. */
  private readonly seen = new Set<string>();

  constructor(
    private readonly driver: ToolDriver,
    private readonly lookout?: Lookout,
  ) {}

  async ofSchemaChange(scene: Scene, table: Table, costs: Cost[]): Promise<void> {
    const work = costs.some((cost) => cost.work === 'rewritten') ? 'rewritten' : 'scanned';
    const blocksWrites = costs.some((cost) => cost.blocksWrites);
    if (costs.length > 0) await this.noteWork(scene, table, describeCost({ work, blocksWrites }), blocksWrites);
    await this.noteSessions(scene, table);
  }

  async ofOtherStatement(scene: Scene, statement: Statement, sql: string): Promise<void> {
    const hasRowLocks = this.driver.locking.concurrent;
    const note = async (names: Name[], what: string | undefined, blocksWrites = true): Promise<void> => {
      for (const name of names) {
        const table = await scene.tables.find(name);
        if (table && what) await this.noteWork(scene, table, what, blocksWrites);
        if (table) await this.noteSessions(scene, table);
      }
    };
    const scan = describeCost({ work: 'scanned', blocksWrites: true });
    const changed = statement.effects.filter(({ action }) => action !== 'insert').map(({ object }) => object);
    if (statement.startsWith('TRUNCATE')) await note(changed, undefined);
    else await note(changed, hasRowLocks ? 'changed in one statement, which locks each row that it changes' : scan);
    if (statement.startsWith('INSERT') && !hasRowLocks) await note(statement.tablesUsed.slice(1), scan);
    if (/^(?:VACUUM\b.*\bFULL|CLUSTER|OPTIMIZE|REINDEX)\b/is.test(sql)) {
      const name = wordsOf(sql).at(-1) ?? '';
      const blocksWrites = !statement.has('CONCURRENTLY|OPTIMIZE');
      await note([{ name, written: [name] }], describeCost({ work: 'rewritten', blocksWrites }), blocksWrites);
    }
  }

  async noteSessions({ report }: Scene, { original, name }: Table): Promise<void> {
    if (!original || this.seen.has(`${original.written}`)) return;
    this.seen.add(`${original.written}`);
    const sessions = (await this.lookout?.find(this.driver.activity.holders(original))) ?? [];
    const table = name.written.join('.');
    const message = [`open now, with a lock on ${table}:`, ...sessions.map(describeSession)].join('\n');
    if (sessions.length > 0) report({ about: 'sessions', verdict: 'note', message, table, sessions });
  }

  private async noteWork(
    { reader, report }: Scene,
    { original, name }: Table,
    what: string,
    blocksWrites: boolean,
  ): Promise<void> {
    if (!original) return;
    const answer = await reader.answer(this.driver.activity.size(original));
    const [estimate, bytes] =
      typeof answer === 'string' ? answer.split('\n').map((line) => Number.parseInt(line, 10) || 0) : [];
    // A server that has not looked at a table yet takes it for empty.
    const counting = `SELECT count(*) FROM (SELECT 1 FROM ${original.written.join('.')} LIMIT ${MOST_COUNTED}) first_rows;\n`;
    const counted = Number(await reader.answer(counting));
    const rows = counted < MOST_COUNTED ? counted : Math.max(estimate ?? 0, counted || 0) || undefined;
    const size = [rows !== undefined && `about ${plural(rows, 'row')}`, bytes && inUnits(bytes)].filter(Boolean);
    const table = name.written.join('.');
    const message = `${table} (${size.join(', ') || 'of unknown size'}) will be ${what}`;
    report({ about: 'lock', verdict: 'note', message, table, rows, bytes, blocksWrites });
  }
}

function describeCost({ work, blocksWrites }: Cost): string {
  return `${work}, and writes to it ${blocksWrites ? 'wait meanwhile' : 'go on but for a moment'}`;
}

function inUnits(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`;
}
