// What psql's arguments say of its connection.

import { percentDecode, splitUrl } from '../url.ts';

/** psql's options that take a value, and those among them that say where to connect. */
const TAKES_VALUE = /^(?:-[cdfhpvFLoPRTU]|--(?:dbname|host|port|username|set|variable|pset|log-file))$/;
const CONNECTS = /^(?:-([hpU])|--(host|port|user)(?:name)?(?:=|$))(.*)/s;
const NAMES: Record<string, string> = { h: 'host', p: 'port', U: 'user' };
export const IS_URL = /^postgres(?:ql)?:\/\//;
/** One `name=value` of a connection string. */
const PAIR = /(?<!\S)(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)*))/gs;

export const SECRET_OPTIONS = [
  'password',
  'sslpassword',
  'oauth_client_secret',
  'scram_client_key',
  'scram_server_key',
];

/** The options that say where to connect, and the database's name, URL or connection string. */
export function readArguments(written: string[]): { server: string[]; given: string } {
  const args = written.map(spelledOut);
  const server: string[] = [];
  const operands: string[] = [];
  let option: string | undefined;
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [args[++at] ?? ''] : [];
    if (CONNECTS.test(arg)) server.push(arg, ...value);
    else if (/^(?:-d|--dbname)/.test(arg)) option = value[0] ?? arg.replace(/^-d|^--dbname=/, '');
    else if (!arg.startsWith('-')) operands.push(arg);
  }
  const [given = '', user] = option === undefined ? operands : [option, ...operands];
  return { server: user ? [...server, '-U', user] : server, given };
}

/** psql takes the start of a long option for the whole, and a short one after other letters. */
function spelledOut(arg: string): string {
  const [, start = '', rest = ''] = /^--(d[a-z]*|ho[a-z]*|po[a-z]*|u[a-z]*)(=.*)?$/s.exec(arg) ?? [];
  const long = start && ['dbname', 'host', 'port', 'username'].find((name) => name.startsWith(start));
  return long ? `--${long}${rest}` : arg.replace(/^-[aAbeEHlnqsStwWxXz01]+(?=[dhpU])/, '-');
}

/** By libpq's names for them. */
export function connectionOptionsIn(args: string[]): Record<string, string | undefined> {
  const { server, given } = readArguments(args);
  const ofFlags = server.flatMap((arg, at) => {
    const [whole, letter = '', name = NAMES[letter], value] = CONNECTS.exec(arg) ?? [];
    return whole ? [[name, value || server[at + 1]]] : [];
  });
  return Object.fromEntries([...ofFlags, ...optionsOf(given).filter(([, value]) => value)]);
}

function optionsOf(given: string): [name: string, value: string][] {
  if (!IS_URL.test(given)) {
    const pairs = Array.from(given.matchAll(PAIR), ([, name = '', quoted, bare = '']): [string, string] => [
      name,
      (quoted ?? bare).replace(/\\(.)/gs, '$1'),
    ]);
    return given.includes('=') ? pairs : [['dbname', given]];
  }
  const { user, host, path, query, password = '' } = splitUrl(given.replaceAll('$', '%24'));
  const hosts = host.split(',').map((each) => /^(?:\[(.*)\]|([^:]*))(?::(\d*))?$/.exec(each) ?? []);
  return [
    ['user', percentDecode(user)],
    ['password', password],
    ['host', hosts.map(([, inBrackets, name = '']) => percentDecode(inBrackets ?? name)).join()],
    ['port', hosts.map(([, , , port]) => port).join()],
    ['dbname', percentDecode(path.slice(1))],
    ...query,
  ];
}

export function takeSecrets(args: string[]): { args: string[]; secrets: Record<string, string> } {
  const { given } = readArguments(args);
  const found = optionsOf(given).filter(([name, value]) => value && SECRET_OPTIONS.includes(name));
  if (found.length === 0) return { args, secrets: {} };
  const open = IS_URL.test(given)
    ? `postgresql:${splitUrl(given.replaceAll('$', '%24')).rest}`
    : given.replace(PAIR, (pair, name) => (SECRET_OPTIONS.includes(name) ? '' : pair));
  const rest = args.map((arg) => (arg.endsWith(given) ? arg.slice(0, -given.length) + open.trim() : arg));
  return { args: rest, secrets: Object.fromEntries(found) };
}
