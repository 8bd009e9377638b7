// The queries for the rows that would break a rule.
import type { Rule } from '../../core/sql/table-parts.ts';
import type { Table } from './tables.ts';

export interface Search {
  /** Lists the rows. */
  query: string;
  count: string;
}

export function searchWhere(table: Table, condition: string, alias?: string): Search {
  const rows = `FROM ${table.relationFor(condition, alias)} WHERE ${condition}`;
  return { query: `SELECT * ${rows};`, count: `SELECT count(*) ${rows};\n` };
}

export function labelOf(rule: Rule): string {
  if (rule.kind === 'not null') return `NOT NULL on ${rule.column}`;
  if (rule.name) return `the ${rule.kind === 'unique' ? 'unique key' : rule.kind} ${rule.name}`;
  if (rule.kind === 'check') return `CHECK (${rule.condition.replace(/\s+/g, ' ')})`;
  if (rule.kind === 'unique') return `${rule.isPrimary ? 'PRIMARY KEY' : 'UNIQUE'} (${rule.keys.join(', ')})`;
  return `FOREIGN KEY (${rule.columns.join(', ')})`;
}

/** All of it that names columns of its own table. */
export function expressionOf(rule: Rule): string {
  if (rule.kind === 'not null') return rule.column;
  if (rule.kind === 'check') return rule.condition;
  return rule.kind === 'unique' ? `${rule.keys} ${rule.where ?? ''}` : `${rule.columns}`;
}

export function searchFor(rule: Exclude<Rule, { kind: 'foreign key' }>, table: Table): Search {
  if (rule.kind === 'not null') return searchWhere(table, `${rule.column} IS NULL`);
  if (rule.kind === 'check') return searchWhere(table, `NOT (${rule.condition})`);
  const conditions = rule.nullsAreEqual ? [] : rule.keys.map((key) => `${key} IS NOT NULL`);
  if (rule.where) conditions.push(`(${rule.where})`);
  const rows = `FROM ${table.relationFor(expressionOf(rule))}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
  const keys = rule.keys.join(', ');
  return {
    query: `SELECT * FROM (SELECT ${table.name.written.at(-1)}.*, count(*) OVER (PARTITION BY ${keys}) AS gomisql_copies ${rows}) counted WHERE gomisql_copies > 1;`,
    count: `SELECT coalesce(sum(copies), 0) FROM (SELECT count(*) AS copies ${rows} GROUP BY ${keys} HAVING count(*) > 1) counted;\n`,
  };
}

export function searchOrphans(table: Table, columns: string[], parent: Table, parentColumns: string[]): Search {
  const conditions = columns.map((column) => `child.${column} IS NOT NULL`);
  const pairs = columns.map((column, at) => `parent.${parentColumns[at]} = child.${column}`);
  if (parent.source)
    conditions.push(
      `NOT EXISTS (SELECT 1 FROM ${parent.relationFor(`${parentColumns}`, 'parent')} WHERE ${pairs.join(' AND ')})`,
    );
  return searchWhere(table, conditions.join(' AND '), 'child');
}
