import type { Endpoint } from '../../../core/client/endpoint.ts';
import { connectionOptionsIn, IS_URL, readArguments } from '../../../core/databases/postgres/arguments.ts';
import type { Admin, AskServer } from '../driver.ts';
import { serverAdmin } from '../server-admin.ts';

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

/** The usual template is kept where it will do, since an administrator may have put things into it. */
const CLAUSES = `CASE WHEN (SELECT (t.encoding, t.datcollate, t.datctype) = (d.encoding, d.datcollate, d.datctype)
    AND coalesce(to_jsonb(t) ->> 'datlocprovider', 'c') = 'c' FROM pg_database t WHERE datname = 'template1')
    AND coalesce(to_jsonb(d) ->> 'datlocprovider', 'c') = 'c' THEN ''
  ELSE concat_ws(' ', format('TEMPLATE template0 ENCODING %L LC_COLLATE %L LC_CTYPE %L', pg_encoding_to_char(encoding), datcollate, datctype),
    CASE to_jsonb(d) ->> 'datlocprovider' WHEN 'i' THEN 'LOCALE_PROVIDER icu ICU_LOCALE' WHEN 'b' THEN 'LOCALE_PROVIDER builtin BUILTIN_LOCALE' END,
    quote_literal(coalesce(to_jsonb(d) ->> 'datlocale', to_jsonb(d) ->> 'daticulocale'))) END`;

export function admin(target: Endpoint, ask: AskServer): Admin {
  const { dbname, service = process.env.PGSERVICE } = connectionOptionsIn(target.args);
  // A service's own database outranks PGDATABASE, and only libpq knows which that is.
  const name = dbname || (!service && process.env.PGDATABASE) || '';
  const server = { ...target, args: argumentsWith(target.args, 'postgres') };
  return serverAdmin(name, server, ask, 'pg_database d WHERE datname', CLAUSES);
}
