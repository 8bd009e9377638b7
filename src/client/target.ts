import { existsSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { split } from 'shlex';
import { usageError } from '../errors.ts';
import { genericSyntax } from '../migration/syntax/generic.ts';
import { dialectNamed } from '../migration/syntax/index.ts';
import type { DialectName, Syntax } from '../migration/syntax/syntax.ts';
import type { Dialect, Parameters } from './dialect.ts';
import { mysql } from './mysql/dialect.ts';
import { postgres } from './postgres/dialect.ts';
import { sqlite } from './sqlite/dialect.ts';
import { parseUrl } from './url.ts';

export interface TargetOptions {
  /** `postgres://`, `mysql://` or `sqlite:path`. */
  url?: string;
  /** A client's name, or any command line that reads SQL on stdin. The default is `mysql`. */
  backend?: string;
  /** Client arguments. A string is split as shell words. */
  args?: string | string[];
  /** What a wrapped client speaks. */
  dialect?: string;
}

/** A database, and how to start a client for it. */
export interface Target {
  /** Absent for a client that we know nothing about. */
  dialect?: Dialect;
  syntax: Syntax;
  command: string;
  /** A wrapper's own words, which come before the client's arguments. Present only for a wrapped client. */
  wrapper?: string[];
  args: string[];
  password?: string;
  /** Set on each connection, and again after each reset. */
  parameters?: Parameters;
  /** Sent first on each connection, to move it to another database. */
  enter?: string;
}

const DIALECTS: Record<DialectName, Dialect> = { postgres, mysql, sqlite };

export function resolveTarget(options: TargetOptions): Target {
  const url = options.url ? parseUrl(options.url) : undefined;
  const [first, ...words] = splitWords(options.backend ?? '', '--backend');
  const own = first === undefined ? undefined : dialectNamed(basename(first));
  const declared = options.dialect === undefined ? undefined : dialectNamed(options.dialect);
  if (options.dialect && !declared)
    throw usageError(`${options.dialect} is not a dialect`, 'use postgres, mysql or sqlite');
  const claims = new Set([own, declared, url?.dialect].filter((name) => name !== undefined));
  if (claims.size > 1) throw usageError(`the back end, URL and dialect disagree: ${[...claims].join(' and ')}`);

  const [name = first === undefined ? 'mysql' : undefined] = claims;
  const dialect = name && DIALECTS[name];
  const given = typeof options.args === 'string' ? splitWords(options.args, '--args') : (options.args ?? []);
  const fromUrl = url && dialect?.readUrl(url, own ? [...words, ...given] : given);
  const args = [...given, ...(fromUrl?.args ?? [])];
  const parameters = Object.keys(fromUrl?.parameters ?? {}).length > 0 ? fromUrl?.parameters : undefined;
  const common = { dialect, syntax: dialect?.syntax ?? genericSyntax, password: url?.password, parameters };
  if (first !== undefined && !own) return { ...common, command: first, wrapper: words, args };
  return { ...common, command: findClient(first, dialect?.commands ?? []), args: [...words, ...args] };
}

/** The URL and arguments of a config file, whose paths are relative to its folder. */
export function anchor(options: TargetOptions & { args?: string[] }, folder: string): { url?: string; args: string[] } {
  const { url, args = [] } = options;
  const { dialect, wrapper } = resolveTarget(options);
  return (!wrapper && dialect?.anchor?.({ url, args }, folder)) || { url, args };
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

export function maskPassword(text: string, { password }: Target): string {
  return password ? text.replaceAll(password, '***') : text;
}
