import { GomisqlError, type Problem } from '../errors.ts';
import { readInput } from '../project/load.ts';
import { lineAt } from '../sql/text.ts';

const ENTRY =
  /[^\S\n]*(?:(?:export[^\S\n]+)?([A-Za-z_]\w*)[^\S\n]*=[^\S\n]*(?:'([^']*)'|"((?:[^"\\]|\\.)*)"|(?!['"])(.*?))[^\S\n]*)?(?:(?<!\S)#.*)?(?:\n|$)/y;

const REFERENCE = /\\([n"\\$])|\$\{(\w+)(?:(:?)-([^}]*))?\}|\$([A-Za-z_]\w*)/g;
const OURS = /^(?:GOMISQL_\w+|DATABASE_URL)$/;

type Lookup = (name: string) => string | undefined;

/** Adds `NAME=value` lines to the environment. A variable that is already set stays. */
export function loadEnvFile(file: string, env: NodeJS.ProcessEnv): void {
  const text = readInput(file);
  const found = new Map<string, string>();
  const lookUp: Lookup = (name) => (Object.hasOwn(env, name) ? env[name] : found.get(name));
  const problems: Problem[] = [];
  for (let at = 0; at < text.length; ) {
    const report = (message: string, hint?: string): void =>
      void problems.push({ file, line: lineAt(text, at), message, hint });
    ENTRY.lastIndex = at;
    const [whole, name, single, double, bare = ''] = ENTRY.exec(text) ?? [];
    if (name) {
      const { value, unset } =
        single === undefined ? expand(double ?? bare, double !== undefined, lookUp) : { value: single };
      // The file may be the application's too, and what only that reads is its own affair.
      if (unset && OURS.test(name) && env[name] === undefined)
        report(`the variable ${unset} is not set`, 'set it above this line, or put the value in single quotes');
      found.set(name, value);
    }
    if (!whole) report('this is not NAME=value, or its quote is never closed');
    at = whole ? at + whole.length : text.indexOf('\n', at) + 1 || text.length;
  }
  if (problems.length > 0) throw new GomisqlError('usage', `${file} is not valid`, { problems });
  for (const [name, value] of found) env[name] ??= value;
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
