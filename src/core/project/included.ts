// The files that a section has its client read, with source, \i or .read.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { includesIn } from '../sql/includes.ts';
import { type Guard, guardsIn } from '../sql/legs.ts';
import type { Syntax } from '../sql/syntax.ts';
import { TextError } from '../sql/text.ts';

/** Where the text reads a file that may print #FAIL, and whether only the end of that file may. */
export function includedGuards(text: string, syntax: Syntax): Guard[] {
  return includesIn(text, syntax).flatMap(({ start, path }) => {
    const guards = guardsOfFile(resolve(path), syntax);
    return guards.length > 0 ? { at: start, isLast: guards.every(({ isLast }) => isLast) } : [];
  });
}

function guardsOfFile(file: string, syntax: Syntax): Guard[] {
  try {
    return guardsIn(sqlOf([file], syntax) ?? '', syntax);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    // Its statements cannot be told apart.
    return read(file)?.includes('#FAIL') ? [{ at: 0, isLast: false }] : [];
  }
}

/** That of the last in a chain of files that read each other, with that of the files which it reads in turn. */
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
