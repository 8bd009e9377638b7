import type { ObjectKind, ObjectName } from './model.ts';

/** For each kind of object that a database has, the `catalog WHERE ...` that yields a row if one exists. */
export type Lookups = Partial<Record<ObjectKind, (object: ObjectName) => string>>;

export function requireRow(source: string): string {
  return check('NOT EXISTS', source);
}

export function forbidRow(source: string): string {
  return check('EXISTS', source);
}

function check(test: string, source: string): string {
  const head = `SELECT '#FAIL' WHERE ${test} (`;
  const body = `SELECT 1 FROM ${source}`;
  return head.length + body.length < 100 ? `${head}${body});` : `${head}\n  ${body});`;
}
