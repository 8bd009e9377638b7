import { parse } from 'dotenv';
import { GomisqlError, type Problem } from '../errors.ts';
import { readInput } from '../project/load.ts';
import { lineAt } from '../sql/text.ts';

/** A line, or the lines of a value in quotes. dotenv gets one at a time, since it would pass over a bad one in silence. */
const ENTRY = /^[^=#\n]*=[^\S\n]*(?:'[^']*'|"(?:[^"\\]|\\.)*").*|.+/gm;
const LITERAL = /(?<=\S)#|`|\\[\\nr]/g;
const REFERENCE = /\\([n"\\$])|\$\{(\w+)(?:(:?)-([^}]*))?\}|\$([A-Za-z_]\w*)/g;
/** Linux passes on no longer variable. */
const LONGEST_ENTRY = 130_000;
const OURS = /^(?:GOMISQL_\w+|DATABASE_URL)$/;

type Lookup = (name: string) => string | undefined;

/** Adds `NAME=value` lines to the environment, and returns their names. Unless it `overrides`, what is set stays. */
export function loadEnvFile(file: string, env: NodeJS.ProcessEnv, overrides = false): string[] {
  const text = readInput(file).replace(/\r\n?/g, '\n');
  const found = new Map<string, string>();
  const lookUp: Lookup = (name) =>
    Object.hasOwn(env, name) && !(overrides && found.has(name)) ? env[name] : found.get(name);
  const problems: Problem[] = [];
  for (const { 0: entry, index } of text.matchAll(ENTRY)) {
    if (/^\s*(?:#|$)/.test(entry)) continue;
    const report = (message: string, hint?: string): void =>
      void problems.push({ file, line: lineAt(text, index), message, hint });
    if (entry.length > LONGEST_ENTRY) {
      report(`this has more than ${LONGEST_ENTRY} characters, which no program could be given`);
      continue;
    }
    const quote = /^[^=]*=\s*(['"])/.exec(entry)?.[1];
    const [name, written] = readEntry(entry) ?? [];
    if (name === undefined || written === undefined || (quote && written.startsWith(quote))) {
      report('this is not NAME=value, or its quote is never closed');
      continue;
    }
    const { value, unset } = quote === "'" ? { value: written } : expand(written, !!quote, lookUp);
    // The file may be the application's too, and what only that reads is its own affair.
    if (unset && OURS.test(name) && env[name] === undefined)
      report(`the variable ${unset} is not set`, 'set it above this line, or put the value in single quotes');
    found.set(name, value);
  }
  if (problems.length > 0) throw new GomisqlError('usage', `${file} is not valid`, { problems });
  for (const [name, value] of found) if (overrides || env[name] === undefined) env[name] = value;
  return [...found.keys()];
}

/** dotenv would alter a password with a `#`, a backtick or a backslash in it. A NUL stands in for each. */
function readEntry(entry: string): [name: string, value: string] | undefined {
  const hidden = (entry.match(LITERAL) ?? []).toReversed();
  const [pair] = Object.entries(parse(entry.replace(LITERAL, '\0')));
  return pair && [pair[0], pair[1].replaceAll('\0', () => hidden.pop() ?? '')];
}

/** A `$` without braces stays unless a variable has that name, for it may be part of a password. */
function expand(text: string, quoted: boolean, lookUp: Lookup): { value: string; unset?: string } {
  let unset: string | undefined;
  const value = text.replace(REFERENCE, (whole, escaped, braced, colon, fallback, plain) => {
    if (escaped) return quoted || escaped === '$' ? escaped.replace('n', '\n') : whole;
    const own = lookUp(braced ?? plain);
    const result = colon && !own ? fallback : (own ?? fallback);
    if (result === undefined) unset ??= braced;
    return result ?? whole;
  });
  return { value, unset };
}
