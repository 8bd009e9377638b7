// `-e` and `--env-file` name a database, but the shell's variables outrank them. So the two must agree.

import type { Config } from '../core/config/load.ts';
import type { Environment } from '../core/databases/driver.ts';
import type { Whereabouts } from '../core/databases/locations.ts';
import { overlap, whereIs } from '../core/databases/locations.ts';
import { isKnownUrl, resolveTarget } from '../core/databases/target.ts';
import { usageError } from '../core/errors.ts';
import { listNames } from '../core/names.ts';
import { configure } from './configure.ts';
import type { Settings } from './settings.ts';
import type { CommandSpec } from './table.ts';

const OF_CONNECTION = ['url', 'backend', 'args', 'targets'];
const NAME_A_DATABASE = ['GOMISQL_URL', 'GOMISQL_ARGS', 'GOMISQL_BACKEND', 'GOMISQL_ENV'];

/** What the command line says by itself. */
interface Naming {
  /** The flag, for a message. */
  source: string;
  /** The variables as they would be if the shell's did not outrank it. */
  env: Environment;
  /** Those that its env files set. */
  ofFiles: string[];
  /** Their DATABASE_URL, unless an environment names the database. */
  url?: string;
}

export async function requireOneDatabase(settings: Settings, spec: CommandSpec, actual: Config): Promise<void> {
  const isSettled = spec.needs || settings.on('static') || OF_CONNECTION.some((name) => settings.hasFlag(name));
  if (isSettled || !(settings.hasFlag('env') || settings.hasFlag('env-file'))) return;
  const { source, env, ofFiles, url } = await namingOf(settings, actual);
  const isActual = (config: Config, variables: Environment): boolean => {
    const [found, meant] = [databasesOf(actual, settings.env), databasesOf(config, variables)];
    return found.length === meant.length && found.every((each, at) => overlap(each, meant[at] ?? []));
  };
  const leadsThere = async (variables: Environment): Promise<boolean> =>
    isActual(await configure(settings.with(variables), spec), variables);
  const refusal = (other: string, hint: string): Error =>
    usageError(`${source} names one database, and ${other} another; nothing was changed`, hint);
  if (url && isActual({ url }, env)) return;

  const others = Object.keys(settings.env).filter((name) => settings.env[name] !== env[name]);
  if (others.length > 0 && !(await leadsThere(env))) {
    const suspects = others.filter((name) => /^GOMISQL_|^PG|^MYSQL_|DATABASE|DB|URL|HOST|PORT/.test(name));
    const names = suspects.length > 0 ? suspects : others;
    throw refusal(
      listNames(names),
      `to use the first, run: unset ${names.join(' ')}\nto use the second, name it with -u`,
    );
  }
  // The config outranks the file's URL. That is as meant only if the config takes its own database from the file.
  const scrambled = { ...env, ...Object.fromEntries(ofFiles.map((name) => [name, 'other'])) };
  if (url && (await leadsThere(scrambled).catch(() => false)))
    throw refusal(
      'the config',
      'to use the first, call it GOMISQL_URL in that file\nto use the second, name it with -e or -u',
    );
}

async function namingOf(settings: Settings, { config, environment }: Config): Promise<Naming> {
  const { loadEnvFile } = await import('../core/config/env-file.ts');
  const { namesDatabase } = await import('../core/config/load.ts');
  const files = settings.all('env-file');
  const env = { ...settings.env };
  const ofFiles = files.toReversed().flatMap((file) => loadEnvFile(file, env, true));
  if (config && environment && settings.hasFlag('env') && namesDatabase(config, environment)) {
    for (const name of NAME_A_DATABASE) delete env[name];
    return { source: `-e ${environment}`, env, ofFiles };
  }
  if ([...NAME_A_DATABASE, 'DATABASE_URL'].some((name) => ofFiles.includes(name))) {
    // A file with arguments may well leave the client to the shell.
    const kept = [...ofFiles, ...(ofFiles.includes('GOMISQL_ARGS') ? ['GOMISQL_BACKEND'] : [])];
    for (const name of NAME_A_DATABASE) if (!kept.includes(name)) delete env[name];
  }
  const url = ofFiles.includes('DATABASE_URL') && isKnownUrl(env.DATABASE_URL ?? '') ? env.DATABASE_URL : undefined;
  return { source: `--env-file ${listNames(files)}`, env, ofFiles, url };
}

function databasesOf(config: Config, env: Environment): Whereabouts[][] {
  return (config.targets ?? [config.url]).map((url) => whereIs(resolveTarget({ ...config, url }), env));
}
