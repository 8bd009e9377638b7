import { GomisqlError, type Problem } from '../errors.ts';
import { readInput } from '../migration/load.ts';
import { lineAt } from '../migration/text.ts';

const ENTRY =
  /[^\S\n]*(?:(?:export[^\S\n]+)?([A-Za-z_]\w*)[^\S\n]*=[^\S\n]*(?:'([^']*)'|"((?:[^"\\]|\\.)*)"|(?!['"])(.*?))[^\S\n]*)?(?:(?<!\S)#.*)?(?:\n|$)/y;

/** Adds `NAME=value` lines to the environment. A variable that is already set stays. */
export function loadEnvFile(file: string, env: NodeJS.ProcessEnv): void {
  const text = readInput(file);
  const found: Record<string, string | undefined> = {};
  const problems: Problem[] = [];
  for (let at = 0; at < text.length; ) {
    ENTRY.lastIndex = at;
    const [whole, name, single, double, bare] = ENTRY.exec(text) ?? [];
    if (name)
      found[name] = single ?? double?.replace(/\\([n"\\])/g, (_, letter) => (letter === 'n' ? '\n' : letter)) ?? bare;
    if (!whole)
      problems.push({ file, line: lineAt(text, at), message: 'this is not NAME=value, or its quote is never closed' });
    at = whole ? at + whole.length : text.indexOf('\n', at) + 1 || text.length;
  }
  if (problems.length > 0) throw new GomisqlError('usage', `${file} is not valid`, { problems });
  for (const [name, value] of Object.entries(found)) env[name] ??= value;
}
