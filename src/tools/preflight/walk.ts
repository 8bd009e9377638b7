// Goes through the statements of a plan in their order, and notes what each would meet.

import type { Lookout } from '../../core/client/activity.ts';
import type { Endpoint } from '../../core/client/endpoint.ts';
import type { Task } from '../../core/engine/task.ts';
import { keyNameOf } from '../../core/project/batch.ts';
import { type Batch, halfWayIn, problemAt } from '../../core/project/section.ts';
import { unitsOf } from '../../core/project/units.ts';
import type { Name } from '../../core/sql/cursor.ts';
import { readTableChanges } from '../../core/sql/read-effects.ts';
import { type Statement, statementsOf } from '../../core/sql/statement.ts';
import type { TableChange } from '../../core/sql/table-parts.ts';
import { tokenize } from '../../core/sql/tokens.ts';
import type { Cost } from '../catalog/forecast.ts';
import type { ToolDriver } from '../databases/driver.ts';
import type { Forecast, Report } from './findings.ts';
import { Locks } from './locks.ts';
import { NoAnswer, type Reader } from './reader.ts';
import { followRowChange, mayWriteAnything } from './row-changes.ts';
import { keyOf, RowCheck, type Scene } from './rows.ts';
import { Table, Tables } from './tables.ts';

const MOVES_SESSION = /^(?:USE\s|SET\s+(?:(?:SESSION|LOCAL)\s+)?(?:search_path|ROLE|SCHEMA)\b)/i;

const LIKE_NOTE = 'CREATE TABLE gomisql_note (a int); DROP TABLE gomisql_note;';

export class Walk {
  readonly findings: Forecast[] = [];
  private readonly tables: Tables;
  private readonly locks: Locks;
  /** The names of what the statements so far make, and all their words. */
  private readonly made = new Set<string>();
  private readonly words = new Set<string>();
  private readonly lacking = new Set<string>();
  private hasGranted = false;

  constructor(
    private readonly driver: ToolDriver,
    private readonly target: Endpoint,
    private readonly reader: Reader,
    lookout?: Lookout,
  ) {
    this.locks = new Locks(driver, lookout);
    this.tables = new Tables(reader, driver);
  }

  async through({ node: { name: migration, receipt, always }, section, resumed }: Task): Promise<void> {
    const { reader, tables, driver } = this;
    const { forecaster, syntax } = driver;
    const reportAt =
      (offset: number): Report =>
      (found) =>
        void this.findings.push({ migration, ...problemAt(section, offset, found), ...found });
    await reader.moveTo('');
    const hasNote = !always && !section.nested && !!halfWayIn(section, syntax);
    for (const [statement] of statementsOf(receipt ? forecaster.likeReceipt : hasNote ? LIKE_NOTE : '', syntax))
      await this.checkRights(
        statement,
        (found) => void this.findings.push({ migration, file: section.file, ...found }),
        receipt ? ', for the receipt' : ', for the note',
      );
    if (section.program) return tables.changeAll(migration);
    if (section.batch) await this.checkKey(section.batch, reportAt(0));

    const done = resumed?.kind === 'statements' ? resumed.done : 0;
    const doneUpTo = done && (unitsOf(section, syntax).find(({ from }) => from === done)?.start ?? section.text.length);
    for (const [statement, { start, bodyEnd }] of statementsOf(section.text, syntax)) {
      const sql = section.text.slice(start, bodyEnd);
      const report = reportAt(start);
      if (MOVES_SESSION.test(sql)) await reader.moveTo(`${reader.place}${sql}\n;\n`);
      if (start < doneUpTo) continue;
      const checksForeignKeys =
        statement.changesSchema || /\bSELECT\b/i.test(sql)
          ? forecaster.checksForeignKeys(section.text.slice(0, start), section.text)
          : true;
      const scene: Scene = { reader, tables, forecaster, report, checksForeignKeys };
      try {
        await this.checkRights(statement, report);
        if (mayWriteAnything(statement)) tables.changeAll(migration);
        else if (statement.changesSchema) await this.followSchemaChange(scene, statement, sql, migration);
        else if (statement.kind === 'rows') await followRowChange(scene, statement, sql, syntax, migration);
        if (!statement.changesSchema && !section.batch) await this.locks.ofOtherStatement(scene, statement, sql);
      } catch (error) {
        if (!(error instanceof NoAnswer)) throw error;
        report({ about: 'table', verdict: 'cannot tell', message: `what this would meet: ${error.message}` });
        tables.changeAll(migration);
      }
      for (const word of statement.names) this.words.add(word);
      for (const { action, object, newName } of statement.effects)
        if (action === 'create' || newName) this.made.add((newName ?? object).name);
      this.hasGranted ||= statement.kind === 'grant' || statement.has('OWNER TO');
    }
  }

  private async followSchemaChange(scene: Scene, statement: Statement, sql: string, migration: string): Promise<void> {
    const { tables } = this;
    const [effect] = statement.effects;
    if (!effect) return;
    const name = effect.table ?? effect.object;
    const changes = this.changesIn(statement, sql);
    const isNewTable = effect.action === 'create' && effect.type === 'table';
    const isAboutTable = effect.type === 'table' || !!effect.table;
    const existing = isAboutTable ? await tables.find(name) : undefined;
    if (isNewTable && existing && statement.has('IF NOT EXISTS')) return;
    const table = isNewTable ? new Table(name) : existing;
    if (isNewTable) await tables.put(name, table);
    if (isNewTable && table && (statement.has('SELECT') || statement.has('PARTITION OF') || statement.has('INHERITS')))
      Object.assign(table, { source: 'unknown', changedBy: migration, spreads: !statement.has('SELECT') });
    if (!table) return this.noteMissing(statement, name, changes, scene.report);

    if (statement.startsWith('ALTER IGNORE')) table.changedBy ??= migration;
    if (effect.type === 'trigger') table.spreads = true;
    const check = new RowCheck(scene, table);
    const costs: Cost[] = [];
    for (const change of changes) {
      const column =
        'old' in change
          ? change.old.name
          : change.kind === 'rule' && 'column' in change.rule && keyOf(change.rule.column);
      const cost = this.driver.forecaster.costOf(change, statement, column ? table.columns.get(column) : undefined);
      const isLetOff = change.kind === 'rule' && change.rule.kind === 'foreign key' && !scene.checksForeignKeys;
      if (cost && !isLetOff) costs.push(cost);
      await check.follow(change);
      if (change.kind === 'validate') await this.validate(table, change.name, check);
      if (change.kind === 'rule' && change.rule.kind === 'foreign key') {
        const parent = await tables.find(change.rule.parent);
        if (parent && statement.has('ON DELETE|UPDATE CASCADE|SET')) parent.spreads = true;
        if (parent) await this.locks.noteSessions(scene, parent);
      }
    }
    await this.locks.ofSchemaChange(scene, table, costs);
    for (const { action, object, newName } of statement.effects.filter((each) => each.type === 'table')) {
      const moved = action === 'rename' && newName && (await tables.find(object));
      if (action === 'drop' || action === 'rename') await tables.put(object, undefined);
      if (moved && newName) await tables.put({ ...newName, qualifier: newName.qualifier ?? object.qualifier }, moved);
    }
  }

  /** Views and domains are altered in the same words as tables. */
  private changesIn(statement: Statement, sql: string): TableChange[] {
    const isOfOther = statement.startsWith('ALTER VIEW|DOMAIN|TYPE|MATERIALIZED|FOREIGN|INDEX');
    return isOfOther ? [] : readTableChanges(sql, tokenize(sql, this.driver.syntax));
  }

  private async validate(table: Table, name: Name, check: RowCheck): Promise<void> {
    const { forecaster, syntax } = this.driver;
    let rule = table.rules.find((each) => each.name && keyOf(each.name) === name.name);
    if (!rule && table.original && forecaster.constraint) {
      const definition = await this.reader.ask(forecaster.constraint(table.original, name));
      const [stored] = readTableChanges(definition, tokenize(definition, syntax));
      rule = stored?.kind === 'rule' ? { ...stored.rule, name: `${name.written}` } : undefined;
    }
    if (rule && !table.isEmpty) await check.test(rule);
  }

  /** Only if nothing before it could have made the table. */
  private noteMissing(statement: Statement, name: Name, changes: TableChange[], report: Report): void {
    if (changes.length === 0 || statement.has('TABLE IF EXISTS')) return;
    const table = name.written.join('.');
    const isSure = !this.tables.isAnythingPossible && !this.words.has(name.name) && !this.words.has('extension');
    if (isSure)
      report({
        about: 'table',
        verdict: 'fails',
        table,
        message: `there is no table ${table} that this account can see`,
      });
    else if (changes.some(({ kind }) => kind === 'rule' || kind === 'change column'))
      report({
        about: 'table',
        verdict: 'cannot tell',
        table,
        message: `what ${table} will hold: it is not there yet`,
      });
  }

  private async checkKey(batch: Batch, report: Report): Promise<void> {
    const { keys } = this.driver;
    if (this.tables.isAnythingPossible || this.words.has(batch.table.name)) return;
    const kind = await this.reader.answer(keys.inspect(batch));
    if (kind instanceof NoAnswer || Object.hasOwn(keys.kinds, kind)) return;
    const message = `${keyNameOf(batch)} is not a unique key that can be taken in ranges`;
    report({ about: 'table', verdict: 'fails', line: batch.line, source: undefined, message });
  }

  private async checkRights(statement: Statement, report: Report, purpose = ''): Promise<void> {
    const { reader, driver, target } = this;
    if (statement.effects.length === 0) return;
    const need = { statement, isNew: ({ name }: Name): boolean => this.made.has(name) };
    for (const right of await driver.forecaster.lacks(need, reader.ask, await reader.info(), target)) {
      if (this.lacking.has(right)) continue;
      this.lacking.add(right);
      const message = `this account lacks ${right}${purpose}`;
      if (this.hasGranted)
        report({ about: 'right', verdict: 'cannot tell', message: `${message}, unless an earlier step gives it` });
      else report({ about: 'right', verdict: 'fails', message });
    }
  }
}
