// The files that a section has its client read, with source, \i or .read.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { includesIn } from '../sql/includes.ts';
import type { Syntax } from '../sql/syntax.ts';

/** For each, where the command stands, and the file's SQL with that of the files which it reads in turn. */
export function includedBy(text: string, syntax: Syntax): { at: number; sql: string }[] {
  return includesIn(text, syntax).map(({ start, path }) => ({ at: start, sql: sqlOf([resolve(path)], syntax) ?? '' }));
}

/** Of the last of a chain of files that read each other. */
function sqlOf(chain: string[], syntax: Syntax): string | undefined {
  const file = chain.at(-1) as string;
  let sql = chain.indexOf(file) === chain.length - 1 ? read(file) : undefined;
  if (sql === undefined) return undefined;
  for (const { start, end, path, isRelative } of includesIn(sql, syntax).toReversed()) {
    const inner = sqlOf([...chain, resolve(isRelative ? dirname(file) : '', path)], syntax);
    if (inner !== undefined) sql = `${sql.slice(0, start)}${inner}\n;\n${sql.slice(end)}`;
  }
  return sql;
}

/** A client on another machine may find a file that we do not. */
function read(file: string): string | undefined {
  try {
    return statSync(file).isFile() ? new TextDecoder().decode(readFileSync(file)) : undefined;
  } catch {
    return undefined;
  }
}
