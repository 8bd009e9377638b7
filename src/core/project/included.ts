// The files that a section has its client read, with source, \i or .read.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { includesIn, readsOtherFiles } from '../sql/includes.ts';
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
    return guardsIn(withIncludes(read(file) ?? '', [file], syntax), syntax);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    // Its statements cannot be told apart.
    return read(file)?.includes('#FAIL') ? [{ at: 0, isLast: false }] : [];
  }
}

/** What a section that runs whenever it has changed takes from other files. */
export function inputsOf(text: string, syntax: Syntax): Inputs {
  try {
    const whole = withIncludes(text, [], syntax);
    return { included: whole === text ? undefined : whole, hasUnseen: readsOtherFiles(whole, syntax) };
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    return { hasUnseen: true };
  }
}

export interface Inputs {
  /** Its SQL with that of those files in their places. */
  included?: string;
  /** Nothing shows whether the rest has changed. */
  hasUnseen: boolean;
}

/** `chain` is the files that have read each other up to this text. */
function withIncludes(text: string, chain: string[], syntax: Syntax): string {
  let sql = text;
  for (const { start, end, path, isRelative } of includesIn(text, syntax).toReversed()) {
    const file = resolve(isRelative ? dirname(chain.at(-1) ?? '') : '', path);
    const inner = chain.includes(file) ? undefined : read(file);
    if (inner !== undefined)
      sql = `${sql.slice(0, start)}${withIncludes(inner, [...chain, file], syntax)}\n;\n${sql.slice(end)}`;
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
