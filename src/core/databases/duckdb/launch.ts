import type { Connector } from '../../client/driver.ts';
import type { Endpoint } from '../../client/endpoint.ts';
import { indexOfFile, inMemoryIfMissing, urlOfPath } from '../in-file.ts';

export const OPTIONS = ['-batch', '-list', '-init', '/dev/null'];

/** How many values each of the client's options takes. */
const VALUES = { cmd: 1, init: 1, newline: 1, nullvalue: 1, separator: 1, 'storage-version': 1 };

export const OWN_ROW = 'duckdb_databases() WHERE database_name = current_database()';

export function fileIndex(args: string[]): number {
  return indexOfFile(args, VALUES);
}

export const fileOf = ({ args }: Pick<Endpoint, 'args'>): string | undefined => args[fileIndex(args)];

export const connector: Connector = {
  commands: ['duckdb'],
  debianPackage: 'duckdb',
  launch: ({ args }) => ({
    args: [...OPTIONS, ...args.filter((arg) => !/^--?interactive$/.test(arg))],
    // In that mode, which it may choose by itself, it would print errors in another form.
    env: { DUCKDB_AGENT_MODE: '0' },
  }),
  // A name such as md:shop is no file.
  standIn: (target) =>
    /^\w+:/.test(fileOf(target) ?? '') ? undefined : inMemoryIfMissing(target, fileOf(target), fileIndex(target.args)),
  address: { ask: `SELECT ${urlOfPath('duckdb', 'path')} FROM ${OWN_ROW};\n`, read: (output) => output },
  prefersAddress: true,
  isFile: true,
  absent: /Cannot open (?:file|database)/,
  openElsewhere: /Conflicting lock is held in ([^(]*\(PID [0-9]+\)|PID [0-9]+)/,
};
