import { execa } from 'execa';
import type { Session } from '../../client/session.ts';
import { maskPassword } from '../../client/target.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import type { Catalog } from '../catalog.ts';

/** psql's options that take a value, and those among them that say where to connect. */
const TAKES_VALUE = /^(?:-[cdfhpvFLoPRTU]|--(?:dbname|host|port|username|set|variable|pset|log-file))$/;
const CONNECTS = /^(?:-[hpU]|--(?:host|port|username)\b)/;

/** pg_dump knows the order in which to create things, and much that the catalog leaves out. */
export async function dump({ target, facts }: Session, _: Catalog, data: boolean): Promise<string> {
  const words = [target.command, ...(target.wrapper ?? [])];
  const at = words.findLastIndex((word) => /(?:^|\/)psql$/.test(word));
  if (at === -1)
    throw usageError('schema needs pg_dump, and cannot tell how to start it from this back end', 'connect with -u URL');
  const [command = '', ...before] = words.slice(0, at + 1).with(at, words[at]?.replace(/psql$/, 'pg_dump') ?? '');
  const options = ['-w', '--no-owner', '--no-privileges', '--encoding=UTF8', ...(data ? [] : ['--schema-only'])];
  const connection = connectionOf([...words.slice(at + 1), ...target.args], facts.database);
  const env = target.password ? { PGPASSWORD: target.password } : {};
  const result = await execa(command, [...before, ...options, ...connection], {
    env,
    reject: false,
    stdin: 'ignore',
    maxBuffer: 2 ** 29,
  });
  if (result.failed) {
    const hint = 'it needs a pg_dump at least as new as the server';
    throw new GomisqlError('unknown', maskPassword(`pg_dump failed: ${result.stderr || result.code}`, target), {
      hint,
    });
  }
  // The key of \restrict is random, and the versions say nothing about the schema.
  const key = /^\\restrict (\w+)$/m.exec(result.stdout)?.[1];
  const keyless = key
    ? result.stdout.replace(new RegExp(String.raw`^\\(?:un)?restrict ${key}\n*`, 'gm'), '')
    : result.stdout;
  return keyless
    .slice(keyless.indexOf('\nSET ') + 1)
    .replace(/\n*--\n-- PostgreSQL database dump complete\n--\s*$/, '\n');
}

/** The same server and options, with the database that the session is in. */
function connectionOf(args: string[], database: string): string[] {
  const kept: string[] = [];
  const operands: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [args[++at] ?? ''] : [];
    if (CONNECTS.test(arg)) kept.push(arg, ...value);
    else if (/^(?:-d|--dbname)/.test(arg)) operands.unshift(value[0] ?? arg.replace(/^-d|^--dbname=/, ''));
    else if (!arg.startsWith('-')) operands.push(arg);
  }
  const [given = '', user] = operands;
  if (user) kept.push('-U', user);
  if (/^postgres(?:ql)?:\/\//.test(given))
    return [...kept, '-d', `${given}${given.includes('?') ? '&' : '?'}dbname=${encodeURIComponent(database)}`];
  return [...kept, '-d', given.includes('=') ? `${given} dbname='${database.replace(/['\\]/g, '\\$&')}'` : database];
}
