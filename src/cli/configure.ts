// Which database a command is for, and all else that flags, variables and the config file say.

import { findConfig } from '../core/config/find.ts';
import type { Config, ConfigOptions } from '../core/config/load.ts';
import type { Environment } from '../core/databases/driver.ts';
import type { Whereabouts } from '../core/databases/locations.ts';
import { overlap, whereIs } from '../core/databases/locations.ts';
import { resolveTarget } from '../core/databases/target.ts';
import { displayUrl } from '../core/databases/url.ts';
import { readTargets } from '../core/engine/fleet.ts';
import { optionsForHints } from '../core/engine/gate.ts';
import { usageError } from '../core/errors.ts';
import { listNames, shellWord } from '../core/names.ts';
import type { Settings } from './settings.ts';
import type { CommandSpec } from './table.ts';

const OF_CONNECTION = ['url', 'backend', 'args', 'targets'];
const NAME_A_DATABASE = ['GOMISQL_URL', 'GOMISQL_ARGS', 'GOMISQL_BACKEND', 'GOMISQL_ENV'];

/** Flags beat variables, which beat the config file, which beats DATABASE_URL. */
export async function configure(settings: Settings, { needs }: CommandSpec): Promise<Config> {
  const given = Object.fromEntries(
    Object.entries(settings.options()).filter(([, value]) => value !== undefined),
  ) as Config;
  const named = !!(given.url || given.backend || given.args || settings.text('targets'));
  const environment = settings.text('env');
  const config = needs === 'nothing' ? undefined : (settings.text('config') ?? findConfig());
  const load = async (connection: ConfigOptions['connection']): Promise<Config> => {
    if (needs === 'nothing' || !(config || environment)) return {};
    const { loadConfig } = await import('../core/config/load.ts');
    return loadConfig({ config, environment, connection, variables: given.variables, env: settings.env });
  };
  const wanted = needs ?? (settings.on('static') ? 'dialect' : 'all');
  const file = await load(named || wanted === 'nothing' || (wanted === 'dialect' && given.dialect) ? 'none' : wanted);
  if (!named && !file.url && !file.backend && !file.args?.length && !file.targets)
    given.url = settings.env.DATABASE_URL || undefined;

  const ofConfig = (): Promise<Config> => load('targets').catch(() => ({}));
  if (given.url && settings.hasFlag('url') && !needs) given.url = await withKnownSecrets(given.url, settings, ofConfig);
  const { url = file.url } = given;
  const hintOptions = hintOptionsOf(settings, { ...given, environment: file.environment });
  return { ...file, ...given, url, variables: file.variables ?? given.variables, hintOptions };
}

/** The config is left out, since the pasted command finds that itself. */
function hintOptionsOf(settings: Settings, given: Config): string[] {
  const files = (['config', 'env-file'] as const).flatMap((name) =>
    settings.all(name).map((file) => `--${name} ${shellWord(file)}`),
  );
  const list = settings.text('targets');
  const holdsSecrets = list && readTargets(list).some((url) => displayUrl(url) !== url);
  const variables = Object.keys(given.variables ?? {}).map((name) => `--set ${shellWord(name)}=<value>`);
  return [...optionsForHints(given), ...files, ...(holdsSecrets ? [`--targets ${shellWord(list)}`] : []), ...variables];
}

/** A hint names a URL without its secrets. They are taken from where the command that gave the hint had them. */
async function withKnownSecrets(url: string, settings: Settings, ofConfig: () => Promise<Config>): Promise<string> {
  const among = (urls: (string | undefined)[]): string | undefined => urls.find((each) => isShownAs(each, url));
  const list = settings.text('targets');
  if (list) {
    const listed = among(readTargets(list));
    if (listed) return listed;
    throw usageError(`the URL of -u is not among those of ${list}`, 'give --url or --targets');
  }
  const { GOMISQL_URL, DATABASE_URL } = settings.env;
  if (!url.includes('//') || displayUrl(url) !== url) return url;
  return among([GOMISQL_URL, DATABASE_URL]) ?? among((await ofConfig()).targets ?? []) ?? url;
}

function isShownAs(url: string | undefined, shown: string): boolean {
  try {
    return !!url && (url === shown || displayUrl(url) === shown);
  } catch {
    // It may be some other program's.
    return false;
  }
}

/** `-e` and `--env-file` name a database, but the shell's variables outrank them. So the two must agree. */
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
  const others = Object.keys(settings.env).filter((name) => settings.env[name] !== env[name]);
  if (others.length === 0) return;

  const found = databasesOf(actual, settings.env);
  if (!byEnvironment && ofFiles.includes('DATABASE_URL') && actual.url === env.DATABASE_URL) return;
  const meant = databasesOf(await configure(settings.with(env), spec), env);
  if (found.length === meant.length && found.every((each, at) => overlap(each, meant[at] ?? []))) return;
  const source = byEnvironment || files.length === 0 ? `-e ${environment}` : `--env-file ${listNames(files)}`;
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
