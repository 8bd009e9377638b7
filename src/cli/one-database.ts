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

export async function requireOneDatabase(settings: Settings, spec: CommandSpec, actual: Config): Promise<void> {
  const files = settings.all('env-file');
  const environment = settings.hasFlag('env') ? settings.text('env') : undefined;
  const isSettled = spec.needs || settings.on('static') || OF_CONNECTION.some((name) => settings.hasFlag(name));
  if (isSettled || (files.length === 0 && !environment)) return;

  const env = { ...settings.env };
  const { loadEnvFile } = await import('../core/config/env-file.ts');
  const { namesDatabase } = await import('../core/config/load.ts');
  const ofFiles = files.toReversed().flatMap((file) => loadEnvFile(file, env, true));
  const byEnvironment = environment && namesDatabase(actual.config as string, environment);
  if (byEnvironment || [...NAME_A_DATABASE, 'DATABASE_URL'].some((name) => ofFiles.includes(name))) {
    // A file with arguments may well leave the client to the shell.
    const kept = byEnvironment ? [] : [...ofFiles, ...(ofFiles.includes('GOMISQL_ARGS') ? ['GOMISQL_BACKEND'] : [])];
    for (const name of NAME_A_DATABASE) if (!kept.includes(name)) delete env[name];
  }
  const source = byEnvironment || files.length === 0 ? `-e ${environment}` : `--env-file ${listNames(files)}`;
  const isActual = (config: Config, variables: Environment): boolean => {
    const [found, meant] = [databasesOf(actual, settings.env), databasesOf(config, variables)];
    return found.length === meant.length && found.every((each, at) => overlap(each, meant[at] ?? []));
  };
  const leadsThere = async (variables: Environment): Promise<boolean> =>
    isActual(await configure(settings.with(variables), spec), variables);
  const fileUrl = !byEnvironment && ofFiles.includes('DATABASE_URL') && env.DATABASE_URL;
  if (fileUrl && isKnownUrl(fileUrl) && isActual({ url: fileUrl }, env)) return;

  const others = Object.keys(settings.env).filter((name) => settings.env[name] !== env[name]);
  if (others.length === 0 || (await leadsThere(env))) {
    // The config outranks the file's URL. That is as meant if it takes its own database from the file.
    const scrambled = { ...env, ...Object.fromEntries(ofFiles.map((name) => [name, 'other'])) };
    if (!fileUrl || !isKnownUrl(fileUrl) || !(await leadsThere(scrambled).catch(() => false))) return;
    const hint = 'to use the first, call it GOMISQL_URL in that file\nto use the second, name it with -e or -u';
    throw usageError(`${source} names one database, and the config another; nothing was changed`, hint);
  }
  const suspects = others.filter((name) => /^GOMISQL_|^PG|^MYSQL_|DATABASE|DB|URL|HOST|PORT/.test(name));
  const variables = suspects.length > 0 ? suspects : others;
  throw usageError(
    `${source} names one database, and ${listNames(variables)} another; nothing was changed`,
    `to use the first, run: unset ${variables.join(' ')}\nto use the second, name it with -u`,
  );
}

function databasesOf(config: Config, env: Environment): Whereabouts[][] {
  return (config.targets ?? [config.url]).map((url) => whereIs(resolveTarget({ ...config, url }), env));
}
