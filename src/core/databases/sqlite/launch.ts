import type { Connector } from '../../client/driver.ts';
import type { Endpoint } from '../../client/endpoint.ts';
import { indexOfFile, inMemoryIfMissing, urlOfPath } from '../in-file.ts';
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

const ADDRESS = `SELECT ${urlOfPath('sqlite', 'file')} FROM pragma_database_list WHERE name = 'main';\n`;

export const connector: Connector = {
  commands: ['sqlite3'],
  debianPackage: 'sqlite3',
  // An interactive client would print prompts, and go on after errors.
  launch: ({ args }) => ({ args: [...OPTIONS, ...args.filter((arg) => !/^--?interactive$/.test(arg))] }),
  standIn: (target) => inMemoryIfMissing(target, fileOf(target), fileIndex(target.args)),
  address: { ask: ADDRESS, read: (output) => output },
  prefersAddress: true,
  isFile: true,
  absent: /unable to open database file/,
};

export const fileIndex = (args: string[]): number => indexOfFile(args, VALUES);

export function fileOf({ args }: Pick<Endpoint, 'args'>): string | undefined {
  const name = args[fileIndex(args)];
  const uri = /^file:(?:\/\/[^/]*)?([^?#]*)/.exec(name ?? '')?.[1];
  return uri === undefined ? name : percentDecode(uri);
}
