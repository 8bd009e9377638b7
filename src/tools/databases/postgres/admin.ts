import type { Endpoint } from '../../../core/client/endpoint.ts';
import { percentDecode, splitUrl } from '../../../core/databases/url.ts';
import type { Admin, AskServer } from '../driver.ts';
import { serverAdmin } from '../server-admin.ts';

/** psql's options that take a value, and those among them that say where to connect. */
const TAKES_VALUE = /^(?:-[cdfhpvFLoPRTU]|--(?:dbname|host|port|username|set|variable|pset|log-file))$/;
const CONNECTS = /^(?:-[hpU]|--(?:host|port|username)\b)/;
const IS_URL = /^postgres(?:ql)?:\/\//;

/** The options that say where to connect, and the database's name, URL or connection string. */
function readArguments(args: string[]): { server: string[]; given: string } {
  const server: string[] = [];
  const operands: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [args[++at] ?? ''] : [];
    if (CONNECTS.test(arg)) server.push(arg, ...value);
    else if (/^(?:-d|--dbname)/.test(arg)) operands.unshift(value[0] ?? arg.replace(/^-d|^--dbname=/, ''));
    else if (!arg.startsWith('-')) operands.push(arg);
  }
  const [given = '', user] = operands;
  return { server: user ? [...server, '-U', user] : server, given };
}

/** Arguments for the same server and another database, which pg_dump takes too. */
export function argumentsWith(args: string[], database: string): string[] {
  const { server, given } = readArguments(args);
  if (IS_URL.test(given))
    return [...server, '-d', `${given}${given.includes('?') ? '&' : '?'}dbname=${encodeURIComponent(database)}`];
  const plain = !given.includes('=') && /^\w+$/.test(database);
  return [
    ...server,
    '-d',
    plain ? database : `${given.includes('=') ? given : ''} dbname='${database.replace(/['\\]/g, '\\$&')}'`,
  ];
}

function nameIn(given: string): string | undefined {
  if (IS_URL.test(given)) {
    const { query, path } = splitUrl(given);
    return query.findLast(([key]) => key === 'dbname')?.[1] ?? percentDecode(path.slice(1));
  }
  if (!given.includes('=')) return given;
  const [, quoted, bare] = /(?:^|\s)dbname\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(\S+))/.exec(given) ?? [];
  return (quoted ?? bare)?.replace(/\\(.)/g, '$1');
}

/** The usual template is kept where it will do, since an administrator may have put things into it. */
const CLAUSES = `CASE WHEN (SELECT (t.encoding, t.datcollate, t.datctype) = (d.encoding, d.datcollate, d.datctype)
    AND coalesce(to_jsonb(t) ->> 'datlocprovider', 'c') = 'c' FROM pg_database t WHERE datname = 'template1')
    AND coalesce(to_jsonb(d) ->> 'datlocprovider', 'c') = 'c' THEN ''
  ELSE concat_ws(' ', format('TEMPLATE template0 ENCODING %L LC_COLLATE %L LC_CTYPE %L', pg_encoding_to_char(encoding), datcollate, datctype),
    CASE to_jsonb(d) ->> 'datlocprovider' WHEN 'i' THEN 'LOCALE_PROVIDER icu ICU_LOCALE' WHEN 'b' THEN 'LOCALE_PROVIDER builtin BUILTIN_LOCALE' END,
    quote_literal(coalesce(to_jsonb(d) ->> 'datlocale', to_jsonb(d) ->> 'daticulocale'))) END`;

export function admin(target: Endpoint, ask: AskServer): Admin {
  const { given } = readArguments(target.args);
  // A service's own database outranks PGDATABASE, and only libpq knows which that is.
  const viaService = process.env.PGSERVICE || /\bservice\s*=/.test(given);
  const name = nameIn(given) || (!viaService && process.env.PGDATABASE) || '';
  const server = { ...target, args: argumentsWith(target.args, 'postgres') };
  return serverAdmin(name, server, ask, 'pg_database d WHERE datname', CLAUSES);
}
