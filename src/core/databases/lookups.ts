// How a Verify looks for one object.
import type { Syntax } from '../sql/syntax.ts';

export type ObjectKind =
  | 'schema'
  | 'extension'
  | 'type'
  | 'sequence'
  | 'table'
  | 'column'
  | 'index'
  | 'constraint'
  | 'routine'
  | 'view'
  | 'trigger'
  | 'event'
  | 'policy'
  | 'grant'
  | 'object';

export interface ObjectName {
  kind: ObjectKind;
  /** Absent for the connection's current schema. */
  schema?: string;
  /** The table that it is part of. */
  table?: string;
  name: string;
}

/** Always quoted, since each version of each database reserves other words. */
export function sqlName({ schema, name }: ObjectName, { identifier }: Syntax): string {
  return (schema ? `${identifier(schema)}.` : '') + identifier(name);
}

/** For each kind of object that a database has, the `catalog WHERE ...` that yields a row if one exists. */
export type Lookups = Partial<Record<ObjectKind, (object: ObjectName) => string>>;

export function requireRow(source: string): string {
  return check('NOT EXISTS', source);
}

export function forbidRow(source: string): string {
  return check('EXISTS', source);
}

export function requireCount(count: number, source: string): string {
  return `SELECT '#FAIL' WHERE ${count} > (\n  SELECT count(*) FROM ${source});`;
}

/** For IN, with a few items on each line. */
export function listOf(items: string[]): string {
  const lines = [''];
  for (const item of items) {
    const line = lines.pop() ?? '';
    if (line && line.length + item.length > 70) lines.push(`${line},`, item);
    else lines.push(line ? `${line}, ${item}` : item);
  }
  return lines.length > 1 ? `(\n      ${lines.join('\n      ')})` : `(${lines[0]})`;
}

function check(test: string, source: string): string {
  const head = `SELECT '#FAIL' WHERE ${test} (`;
  const body = `SELECT 1 FROM ${source}`;
  return head.length + body.length < 100 ? `${head}${body});` : `${head}\n  ${body});`;
}
