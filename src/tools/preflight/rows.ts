// Follows the changes to one table, and counts the rows that each would break on.

import { plural } from '../../core/names.ts';
import type { Name } from '../../core/sql/cursor.ts';
import type { ColumnDefinition, Rule, TableChange } from '../../core/sql/table-parts.ts';
import type { Forecaster } from '../catalog/forecast.ts';
import type { Report } from './findings.ts';
import { NoAnswer, type Reader } from './reader.ts';
import type { Table, Tables } from './tables.ts';
import { expressionOf, labelOf, type Search, searchFor, searchOrphans, searchWhere } from './violations.ts';

export interface Scene {
  reader: Reader;
  tables: Tables;
  forecaster: Forecaster;
  report: Report;
  checksForeignKeys: boolean;
}

/** Any other default may differ from row to row, or change something when it is worked out. */
const CONSTANT = /^\(*(?:[-+]?[\d.]+|'(?:[^'\\]|'')*'|true|false|null)\)*(?:::[\w ]+)?$/i;

/** The class of SQLSTATE for a value that does not fit. */
const BAD_VALUE = /\(2[23]\w{3}\)/;

export const keyOf = (written: string): string => written.replace(/^["`[]|["`\]]$/g, '').toLowerCase();

export class RowCheck {
  constructor(
    private readonly scene: Scene,
    private readonly table: Table,
  ) {}

  async follow(change: TableChange): Promise<void> {
    const { columns } = this.table;
    if (change.kind === 'add column') this.addColumn(change.column);
    if (change.kind === 'change column') await this.changeColumn(change.old, change.column, change.using);
    if (change.kind === 'rename column') this.rename(change.old, change.name);
    if (change.kind === 'drop column') columns.delete(change.old.name);
    if (change.kind === 'rule' && (change.rule.isUnchecked || this.table.isEmpty)) this.table.rules.push(change.rule);
    else if (change.kind === 'rule') await this.test(change.rule);
    if (change.kind === 'rule' && change.rule.kind === 'unique' && change.rule.isPrimary) this.setKey(change.rule.keys);
    if (change.kind !== 'character set') return;
    for (const [key, { name, type }] of [...columns]) {
      const own = { name: key, written: [name] };
      await this.changeColumn(own, { name: own, type: `${type} CHARACTER SET ${change.name}` });
    }
  }

  async test(rule: Rule): Promise<void> {
    const { table } = this;
    if (rule.kind === 'foreign key') return this.testForeignKey(rule);
    for (const column of rule.kind === 'unique' && rule.isPrimary ? rule.keys : [])
      if (table.columns.has(keyOf(column))) await this.test({ kind: 'not null', column });
    const column = rule.kind === 'not null' ? table.columns.get(keyOf(rule.column)) : undefined;
    if (column?.isRequired) return;
    await this.count(labelOf(rule), table.doubtAbout(expressionOf(rule)), searchFor(rule, table));
    if (column) column.isRequired = true;
  }

  private async testForeignKey(rule: Rule & { kind: 'foreign key' }): Promise<void> {
    const { table, scene } = this;
    const parent = await scene.tables.find(rule.parent);
    const key = [...(parent?.columns.values() ?? [])].filter(({ isInKey }) => isInKey).map(({ name }) => name);
    const isNamed = rule.parentColumns.length > 0;
    const parentColumns = isNamed ? rule.parentColumns : key;
    // A new column without a default refers to nothing.
    const isAllNull = (column: string): boolean =>
      /^(?:CAST\()?NULL\b/.test(table.columns.get(keyOf(column))?.value ?? '');
    if (rule.columns.some(isAllNull) && !table.doubtAbout(expressionOf(rule))) return;
    const doubt =
      table.doubtAbout(expressionOf(rule)) ??
      parent?.doubtAbout(`${parentColumns}`) ??
      (parent && (isNamed || key.length === 1) ? undefined : `the key of ${rule.parent.name} is not known yet`);
    const search = searchOrphans(table, rule.columns, parent ?? table, parentColumns);
    await this.count(labelOf(rule), doubt, search, scene.checksForeignKeys);
  }

  private addColumn(definition: ColumnDefinition): void {
    const { table, scene } = this;
    const { name, type, filled, isRequired, collation } = definition;
    if (table.columns.has(name.name)) return;
    const implicit = isRequired ? scene.forecaster.implicitDefault : undefined;
    const given = filled ? undefined : (definition.default ?? (implicit ? implicit(type) : 'NULL'));
    const constant = given && CONSTANT.test(given) ? given : undefined;
    const value = constant && (scene.forecaster.typed?.(constant, type) ?? constant);
    const hasValues = !table.isEmpty && given !== 'NULL' && filled !== 'computed';
    table.columns.set(name.name, {
      name: `${name.written}`,
      value,
      type: type.toLowerCase(),
      collation,
      isRequired: isRequired && hasValues,
      isNumbered: filled === 'numbered',
    });
    table.columnsChangedBy.delete(name.name);
  }

  private async changeColumn(old: Name, to: ColumnDefinition, using?: string): Promise<void> {
    const { table, scene } = this;
    const column = table.columns.get(old.name);
    if (column && !table.isEmpty) {
      if (to.isRequired && !to.filled) await this.test({ kind: 'not null', column: column.name });
      table.settle();
      const { misfits, trial, isUnknown, value } = scene.forecaster.convert(
        column,
        to,
        using,
        await scene.reader.info(),
      );
      const label = `the type ${to.type} of ${column.name}`;
      const doubt = table.doubtAbout(`${column.name} ${using ?? ''}`);
      if (isUnknown) await this.count(label, doubt ?? `no query is known for a change from ${column.type}`);
      if (misfits) await this.count(label, doubt, searchWhere(table, misfits));
      if (trial) await this.attempt(label, doubt, trial);
      const changer = using && doubt && [...table.columnsChangedBy.values()][0];
      if (changer) table.columnsChangedBy.set(old.name, changer);
      column.isAsStored &&= value === column.name;
      Object.assign(column, { value: column.value && value, type: to.type.toLowerCase() });
      if (using || to.isRequired === false) column.isRequired = false;
    }
    this.rename(old, to.name);
  }

  private rename(old: Name, name: Name): void {
    const { table } = this;
    const column = table.columns.get(old.name);
    if (!column || old.name === name.name) return;
    column.name = `${name.written}`;
    column.isAsStored = false;
    table.columns = new Map([...table.columns].map(([key, each]) => [key === old.name ? name.name : key, each]));
    const changer = table.columnsChangedBy.get(old.name);
    if (changer) table.columnsChangedBy.set(name.name, changer);
  }

  private setKey(keys: string[]): void {
    for (const [key, column] of this.table.columns) column.isInKey = keys.map(keyOf).includes(key);
  }

  private async count(constraint: string, doubt?: string, search?: Search, fails = true): Promise<void> {
    const { reader, report } = this.scene;
    const table = this.table.name.written.join('.');
    const answer = doubt || !search ? new NoAnswer(doubt) : await reader.answer(search.count);
    if (answer instanceof NoAnswer) return this.cannotTell(constraint, answer.message);
    const rows = Number(answer);
    const message = `${plural(rows, 'row')} of ${table} would break ${constraint}${fails ? '' : ', though nothing checks that'}`;
    const query = reader.place + search?.query;
    if (rows > 0) report({ about: 'rows', verdict: fails ? 'fails' : 'note', message, table, constraint, rows, query });
  }

  /** Where no condition finds the rows, the server is asked to work out the new values. */
  private async attempt(constraint: string, doubt: string | undefined, value: string): Promise<void> {
    const { reader, report } = this.scene;
    const table = this.table.name.written.join('.');
    const query = `SELECT count(${value}) FROM ${this.table.relationFor(value)};`;
    const answer = doubt ? new NoAnswer(doubt) : await reader.answer(`${query}\n`);
    if (!(answer instanceof NoAnswer)) return;
    if (!BAD_VALUE.test(answer.message)) return this.cannotTell(constraint, answer.message);
    const message = `at least one row of ${table} would break ${constraint}: ${answer.message}`;
    report({ about: 'rows', verdict: 'fails', message, table, constraint, query });
  }

  private cannotTell(constraint: string, why: string): void {
    const table = this.table.name.written.join('.');
    const message = `whether the rows of ${table} would meet ${constraint}: ${why}`;
    this.scene.report({ about: 'rows', verdict: 'cannot tell', message, table, constraint });
  }
}
