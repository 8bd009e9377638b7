import { existsSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { split } from 'shlex';
import type { Target } from '../client/driver.ts';
import { Secrets } from '../client/secrets.ts';
import { usageError } from '../errors.ts';
import { oneOf } from '../names.ts';
import { dialectNamed } from '../sql/syntax.ts';
import type { Driver } from './driver.ts';
import { genericSyntax } from './generic/syntax.ts';
import { DATABASES, DEFAULT_DATABASE, driverNamed } from './index.ts';
import { adviceOnUrl, type ConnectionUrl, secretsInWord, secretsOf, splitUrl } from './url.ts';

export interface TargetOptions {
  /** `postgres://`, `mysql://` or `sqlite:path`. */
  url?: string;
  /** A client's name, or any command line that reads SQL on stdin. The default is `mysql`. */
  backend?: string;
  /** Client arguments. A string is split as shell words. */
  args?: string | string[];
  /** What a wrapped client speaks. */
  dialect?: string;
  /** Values for `:'name'` and `:"name"`. */
  variables?: Record<string, string>;
}

export interface KnownTarget extends Target {
  driver?: Driver;
}

export function resolveTarget(options: TargetOptions): KnownTarget {
  const url = options.url ? parseUrl(options.url) : undefined;
  const [command, ...words] = splitWords(options.backend ?? '', '--backend');
  const ofCommand = command === undefined ? undefined : driverNamed(basename(command));
  const claims = [ofCommand, options.dialect ? declared(options.dialect) : undefined, url && driverNamed(url.scheme)];
  const [claimed, rival] = new Set(claims.filter((each) => each !== undefined));
  if (claimed && rival)
    throw usageError(`the back end, URL and dialect disagree: ${claimed.syntax.name} and ${rival.syntax.name}`);
  const driver = claimed ?? (command === undefined ? driverNamed(DEFAULT_DATABASE) : wrappedIn(words));

  const given = typeof options.args === 'string' ? splitWords(options.args, '--args') : (options.args ?? []);
  const fromUrl = url && driver?.urls.read(url, ofCommand ? [...words, ...given] : given);
  const isWrapped = command !== undefined && !ofCommand;
  const take = (args: string[]): { args: string[]; secrets: Record<string, string> } =>
    driver?.urls.takeSecrets?.(args) ?? { args, secrets: {} };
  const [ofWords, ofUrl] = [take([...words, ...given]), take(fromUrl?.args ?? [])];
  // A wrapper may pass on nothing but its arguments, so those keep their secrets.
  const { password, ...privateOptions } = { ...(!isWrapped && ofWords.secrets), ...ofUrl.secrets };
  const passwords = [
    ...(url ? secretsOf(url).flatMap((secret) => [secret, encodeURIComponent(secret)]) : []),
    ...secretsInWord(options.url ?? ''),
    ...Object.values(ofWords.secrets),
    ...[...words, ...given].flatMap(secretsInWord),
  ];
  const syntax = driver?.syntax ?? genericSyntax;
  const common = {
    driver,
    syntax,
    url: options.url,
    password: url?.password ?? password,
    privateOptions,
    secrets: new Secrets(passwords, options.variables ?? {}, syntax),
    parameters: Object.keys(fromUrl?.parameters ?? {}).length > 0 ? fromUrl?.parameters : undefined,
  };
  if (isWrapped) return { ...common, command, wrapper: words, args: [...given, ...ofUrl.args] };
  const client = findClient(command, driver?.connector.commands ?? []);
  return { ...common, command: client, args: [...ofWords.args, ...ofUrl.args] };
}

/** The words of a command line, to print or to save. A secret that cannot be left out is masked. */
export function withoutSecrets(words: string[], { driver }: KnownTarget): string[] {
  const client = words.findLastIndex((word) => driver?.connector.commands.includes(basename(word))) + 1;
  const rest = driver?.urls.takeSecrets?.(words.slice(client)).args ?? words.slice(client);
  return [...words.slice(0, client), ...rest].map((word) =>
    secretsInWord(word).reduce((open, secret) => open.replaceAll(secret, '***'), word),
  );
}

/** The database whose client is among the words of a wrapper, such as `sudo -u postgres psql`. */
function wrappedIn(words: string[]): Driver | undefined {
  const names = words.map((word) => basename(word));
  const clients = names.filter((name) => driverNamed(name)?.connector.commands.includes(name));
  const [driver, rival] = new Set(clients.map(driverNamed));
  if (rival) throw usageError(`the back end names both ${clients.join(' and ')}`, 'say which it runs with --dialect');
  return driver;
}

function declared(dialect: string): Driver {
  const driver = driverNamed(dialect);
  if (driver) return driver;
  throw usageError(`${dialect} is not a dialect`, `use ${oneOf(DATABASES.map(({ name }) => name))}`);
}

/** For the commands that cannot work with a client of unknown dialect. */
export function driverOf({ driver }: KnownTarget): Driver {
  if (driver) return driver;
  const hint = `add --dialect ${oneOf(DATABASES.map(({ name }) => name))}`;
  throw usageError('this command must know which database the client speaks to', hint);
}

/** Only a URL of a database that we know. */
export function parseUrl(url: string): ConnectionUrl {
  const parsed = splitUrl(url);
  if (dialectNamed(parsed.scheme, DATABASES)) return parsed;
  // The URL is not quoted: nothing says where its password is.
  throw usageError(
    `the URL must start with ${oneOf(DATABASES.map(({ name }) => `${name}:`))}`,
    adviceOnUrl(url.trim()),
  );
}

export function isKnownUrl(url: string): boolean {
  try {
    return !!resolveTarget({ url });
  } catch {
    // It may be some other program's.
    return false;
  }
}

/** The URL and arguments of a config file, whose paths are relative to its folder. */
export function anchor(options: TargetOptions & { args?: string[] }, folder: string): { url?: string; args: string[] } {
  const { url, args = [] } = options;
  const { driver, wrapper } = resolveTarget(options);
  return (!wrapper && driver?.urls.anchor?.({ url, args }, folder)) || { url, args };
}

export function splitWords(text: string, option: string): string[] {
  try {
    return text ? split(text) : [];
  } catch {
    throw usageError(`${option} has a quote that is never closed, or ends in a backslash`);
  }
}

/** Newer MariaDB packages have no `mysql`, and MySQL's have no `mariadb`. */
function findClient(asked: string | undefined, commands: string[]): string {
  if (asked?.includes('/')) return asked;
  const choices = asked && commands.includes(asked) ? [asked, ...commands] : commands;
  const folders = commands.length > 1 ? (process.env.PATH ?? '').split(delimiter) : [];
  const installed = choices.find((command) => folders.some((folder) => existsSync(join(folder, command))));
  return installed ?? choices[0] ?? '';
}
