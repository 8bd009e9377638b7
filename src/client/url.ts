import { usageError } from '../errors.ts';
import { dialectNamed } from '../migration/syntax/index.ts';
import type { DialectName } from '../migration/syntax/syntax.ts';

/** Not WHATWG's URL, which rejects libpq's forms: several hosts, or a user without a host. */
export interface ConnectionUrl {
  dialect: DialectName;
  /** Everything after the scheme's colon, without the password. Still percent-encoded, as are the next three. */
  rest: string;
  user: string;
  host: string;
  path: string;
  query: [string, string][];
  password?: string;
}

export function parseUrl(url: string): ConnectionUrl {
  const [, scheme = '', rest = ''] = /^(\w+):(.*)$/s.exec(url.trim()) ?? [];
  const dialect = dialectNamed(scheme);
  // The URL is not quoted: nothing says where its password is.
  if (!dialect)
    throw usageError('the URL must start with postgres://, mysql:// or sqlite:', 'for a file, write sqlite:app.db');
  if (!rest.startsWith('//')) return { dialect, rest, user: '', host: '', path: rest, query: [] };

  const address = rest.slice(2);
  let cut = address.lastIndexOf('@', address.search(/[/?]|$/));
  if (!fitsAfterUser(address.slice(cut + 1))) cut = address.lastIndexOf('@');
  const [, user = '', secret] = /^([^:]*)(?::(.*))?$/s.exec(address.slice(0, Math.max(cut, 0))) ?? [];
  const [, host = '', path = '', search = ''] = /^([^/?]*)([^?]*)\??(.*)$/s.exec(address.slice(cut + 1)) ?? [];
  const pairs = search.split('&').filter(Boolean);
  const open = pairs.filter((pair) => !pair.startsWith('password='));
  const password = pairs.find((pair) => !open.includes(pair))?.slice('password='.length) ?? secret;
  return {
    dialect,
    rest: `//${user && `${user.replaceAll('@', '%40')}@`}${host}${path}${open.length > 0 ? `?${open.join('&')}` : ''}`,
    user,
    host,
    path,
    query: open.map((pair) => [pair.replace(/=.*/s, ''), percentDecode(pair.replace(/^[^=]*=?/, ''))]),
    password: password ? percentDecode(password) : undefined,
  };
}

/** What does not look like hosts and a database belongs to a password that was not encoded. */
function fitsAfterUser(text: string): boolean {
  const [, hosts = '', path = ''] = /^([^/?]*)([^?]*)/s.exec(text) ?? [];
  return !path.includes('@') && hosts.split(',').every((host) => /^(?:\[[^\]]*\]|[^:@]*)(?::\d*)?$/.test(host));
}

/** A `%` that starts no valid escape is itself. */
export function percentDecode(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** The URL without its password, for messages. */
export function displayUrl(url: string): string {
  return `${/^\w+/.exec(url.trim())?.[0]}:${parseUrl(url).rest}`;
}
