import { statSync } from 'node:fs';
import type { Connector } from '../../client/driver.ts';
import type { Endpoint } from '../../client/endpoint.ts';
import { percentDecode } from '../url.ts';

/** Not -bail, with which some versions exit after a -cmd. The greeting turns it on. */
export const OPTIONS = ['-batch', '-init', '/dev/null'];

/** How many values each of sqlite3's options takes. */
const VALUES: Record<string, number> = {
  ...Object.fromEntries(
    'cmd init maxsize mmap newline nonce nullvalue separator vfs heap escape screenwidth'
      .split(' ')
      .map((name) => [name, 1]),
  ),
  lookaside: 2,
  pagecache: 2,
};

const ADDRESS = `SELECT 'sqlite:' || replace(replace(replace(file, '%', '%25'), '?', '%3F'), '$', '%24')
FROM pragma_database_list WHERE name = 'main';\n`;

export const connector: Connector = {
  commands: ['sqlite3'],
  debianPackage: 'sqlite3',
  // An interactive client would print prompts, and go on after errors.
  launch: ({ args }) => ({ args: [...OPTIONS, ...args.filter((arg) => !/^--?interactive$/.test(arg))] }),
  standIn,
  address: { ask: ADDRESS, read: (output) => output },
  prefersAddress: true,
  absent: /unable to open database file/,
};

/** Where the database file stands among the arguments. */
export function fileIndex(args: string[]): number {
  for (let index = 0; index < args.length; index++) {
    const option = /^--?(.*)/s.exec(args[index] ?? '')?.[1];
    if (option === undefined) return index;
    index += VALUES[option] ?? 0;
  }
  return -1;
}

export function fileOf({ args }: Endpoint): string | undefined {
  const name = args[fileIndex(args)];
  const uri = /^file:(?:\/\/[^/]*)?([^?#]*)/.exec(name ?? '')?.[1];
  return uri === undefined ? name : percentDecode(uri);
}

/** sqlite3 creates a missing file as soon as it is asked anything. */
function standIn<T extends Endpoint>(target: T): T | undefined {
  const file = fileOf(target);
  if (target.wrapper || !file) return undefined;
  try {
    if (statSync(file, { throwIfNoEntry: false })) return undefined;
  } catch {
    // We may not look: the client will say so.
    return undefined;
  }
  return { ...target, args: target.args.with(fileIndex(target.args), ':memory:') };
}
