import type { Session } from '../../../core/client/session.ts';
import { handingOver } from '../../../core/databases/postgres/launch.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import { capture } from '../../../core/system/process.ts';
import type { Catalog } from '../../catalog/model.ts';
import { argumentsWith } from './admin.ts';

/** pg_dump knows the order in which to create things, and much that the catalog leaves out. */
export async function dump({ target, info }: Session, _: Catalog, data: boolean): Promise<string> {
  const words = [target.command, ...(target.wrapper ?? [])];
  const at = words.findLastIndex((word) => /(?:^|\/)psql$/.test(word));
  if (at === -1)
    throw usageError('schema needs pg_dump, and cannot tell how to start it from this back end', 'connect with -u URL');
  const [command = '', ...before] = words.slice(0, at + 1).with(at, words[at]?.replace(/psql$/, 'pg_dump') ?? '');
  const options = ['-w', '--no-owner', '--encoding=UTF8', ...(data ? [] : ['--schema-only'])];
  const connection = argumentsWith([...words.slice(at + 1), ...target.args], info.database);
  const result = await capture(command, [...before, ...options, ...connection], handingOver(target));
  if (!result.succeeded) {
    const message = target.secrets.mask(`pg_dump failed: ${result.stderr || `it ${result.description}`}`);
    throw new GomisqlError('unknown', message, { hint: 'it needs a pg_dump at least as new as the server' });
  }
  const text = result.stdout.toString().replace(/\n$/, '');
  // The key of \restrict is random, and the versions say nothing about the schema.
  const key = /^\\restrict (\w+)$/m.exec(text)?.[1];
  const keyless = key ? text.replace(new RegExp(String.raw`^\\(?:un)?restrict ${key}\n*`, 'gm'), '') : text;
  return keyless
    .slice(keyless.indexOf('\nSET ') + 1)
    .replace(/(?<!\n)\n*--\n-- PostgreSQL database dump complete\n--\s*$/, '\n');
}
