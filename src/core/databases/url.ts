import { usageError } from '../errors.ts';

/** Not WHATWG's URL, which rejects libpq's forms: several hosts, or a user without a host. */
export interface ConnectionUrl {
  scheme: string;
  /** Everything after the scheme's colon, without any secret. Still percent-encoded, as are the next three. */
  rest: string;
  user: string;
  host: string;
  path: string;
  /** Without the password. */
  query: [string, string][];
  password?: string;
  /** Such as SQLAlchemy's `+psycopg2`. */
  adapter?: string;
}

/** With what other tools put around the name of a database: `jdbc:`, sqitch's `db:`, a driver after a plus. */
const SCHEME = /^(?:jdbc:|db:)?([a-z]+\d?)(\+\w+)?:(.*)$/is;
/** Go's MySQL driver writes the address as `tcp(host:port)` or `unix(path)`. */
const GO_ADDRESS = /(?<=^\/\/|@)(?:tcp|unix)\(([^()]*)\)(?=\/|\?|$)/;
const UNEXPANDED = /\$\{\w+|\$\(|\$[A-Z_]{2}/;

export function splitUrl(url: string): ConnectionUrl {
  const [, scheme = '', adapter, rest = ''] = SCHEME.exec(url.trim()) ?? [];
  const plain = rest.replace(GO_ADDRESS, (_, address: string) => address.replaceAll('/', '%2F'));
  const parts = splitRest(plain);
  if (UNEXPANDED.test(parts.rest))
    throw usageError('the URL holds a variable that nothing filled in', 'set the variable, or write %24 for a plain $');
  if (/;\s*\w*(?:password|pwd)\s*=/i.test(parts.rest))
    throw usageError('the URL has options after a semicolon', 'start them with ?, and put & between them');
  return { scheme, adapter, ...parts };
}

export function adviceOnUrl(url: string): string {
  if (/(?:^|@)(?:tcp|unix)\(/.test(url)) return 'put mysql:// in front of it';
  if (url.startsWith('file:')) return 'write sqlite: and the path from here; Prisma counts from its own folder';
  return 'for a file, write sqlite:app.db';
}

function splitRest(rest: string): Omit<ConnectionUrl, 'scheme'> {
  if (!rest.startsWith('//')) {
    const { query, open, password } = parseQuery(/\?(.*)/s.exec(rest)?.[1] ?? '');
    const path = rest.replace(/\?.*/s, '');
    return {
      rest: path + open,
      user: '',
      host: '',
      path,
      query,
      password: password && percentDecode(password),
    };
  }

  const address = rest.slice(2);
  let cut = address.lastIndexOf('@', address.search(/[/?]|$/));
  if (!fitsAfterUser(address.slice(cut + 1))) cut = address.lastIndexOf('@');
  const [, user = '', secret] = /^([^:]*)(?::(.*))?$/s.exec(address.slice(0, Math.max(cut, 0))) ?? [];
  const [, host = '', path = '', search = ''] = /^([^/?]*)([^?]*)\??(.*)$/s.exec(address.slice(cut + 1)) ?? [];
  const { query, open, password = secret } = parseQuery(search);
  return {
    rest: `//${user && `${user.replaceAll('@', '%40')}@`}${host}${path}${open}`,
    user,
    host,
    path,
    query,
    password: password ? percentDecode(password) : undefined,
  };
}

/** `open` is the query as it was written, with its question mark and without its secrets. */
function parseQuery(search: string): { query: [string, string][]; open: string; password?: string } {
  const pairs = search.split('&').filter(Boolean);
  const nameOf = (pair: string): string => percentDecode(pair.replace(/=.*/s, ''));
  if (pairs.some((pair, at) => !pair.includes('=') && isSecret(nameOf(pairs[at - 1] ?? ''))))
    throw usageError('a secret in the URL seems to hold a &', 'write %26 for it');
  if (pairs.some((pair) => /^[^=]*@/.test(pair)))
    throw usageError('a password in the URL seems to hold a ?', 'write %3F for it, and %40 for an @');
  const open = pairs.filter((pair) => !isSecret(nameOf(pair)));
  return {
    query: pairs
      .filter((pair) => nameOf(pair) !== 'password')
      .map((pair) => [nameOf(pair), percentDecode(pair.replace(/^[^=]*=?/, ''))]),
    open: open.length > 0 ? `?${open.join('&')}` : '',
    password: pairs.findLast((pair) => nameOf(pair) === 'password')?.replace(/^[^=]*=?/, ''),
  };
}

/** Whether an option or a variable of this name holds a secret, and not just the path of one. */
export function isSecret(name: string): boolean {
  return /(?:password\d?|passwd|passphrase|pwd|secret|token|(?:^|[_-])pass|(?:^|_|hex|text)key)$/i.test(name);
}

export function secretsOf({ query, password }: ConnectionUrl): string[] {
  return [...(password ? [password] : []), ...query.flatMap(([name, value]) => (isSecret(name) ? value : []))];
}

/** Those that a word of a command line holds, in a URL or as `name=value`. */
export function secretsInWord(word: string): string[] {
  const inUrl = /:\/\/[^:@/]*:([^@]+)@/.exec(word)?.[1];
  const pairs = [...word.matchAll(/(?<![\w.-])([\w.-]+) ?= ?(?=('(?:[^'\\]|\\.)*'|[^\s&]+))/g)];
  const values = pairs.flatMap(([, name = '', value = '']) => (isSecret(name) ? value.replace(/^'(.+)'$/s, '$1') : []));
  return [...(inUrl ? [inUrl] : []), ...values];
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

/** The URL without its secrets, for messages. */
export function displayUrl(url: string): string {
  return `${/^(?:jdbc:|db:)?[\w+]+/i.exec(url.trim())?.[0]}:${splitUrl(url).rest}`;
}

/** The options with which drivers, pools and other migration tools steer themselves. They mean nothing to a client. */
export function isDriverOption(name: string): boolean {
  return /^(?:x-.*|pool_.*|connection_limit|pgbouncer|supa|statement_cache_\w+|socket_timeout|max_(?:idle_)?connection_lifetime)$/.test(
    name,
  );
}
