import { readFileSync, statSync } from 'node:fs';

/** What these `[groups]` of a client's file set. Files that it includes are not read, and one that is not there is empty. */
export function optionsInFile(file: string, groups: string[]): Record<string, string | undefined> {
  const options: Record<string, string> = {};
  let group = '';
  for (const line of linesOf(file)) {
    group = /^\[(.*)\]/.exec(line)?.[1] ?? group;
    const [, name, value = ''] = /^([\w-]+)\s*=\s*["']?([^"'#]*)/.exec(line) ?? [];
    if (name && groups.includes(group)) options[name] = value.trim();
  }
  return options;
}

function linesOf(file: string): string[] {
  try {
    // A pipe could be read only once, and that is for the client to do.
    return statSync(file).isFile()
      ? readFileSync(file, 'utf8')
          .split('\n')
          .map((line) => line.trim())
      : [];
  } catch {
    return [];
  }
}
