// Which database a command is for, and all else that flags, variables and the config file say.

import { isDeepStrictEqual } from 'node:util';
import { findConfig } from '../core/config/find.ts';
import type { Config, ConfigOptions } from '../core/config/load.ts';
import { isKnownUrl, resolveTarget, splitWords, withoutSecrets } from '../core/databases/target.ts';
import { displayUrl } from '../core/databases/url.ts';
import { readTargets } from '../core/engine/fleet.ts';
import { optionsForHints } from '../core/engine/gate.ts';
import { usageError } from '../core/errors.ts';
import { shellWord } from '../core/names.ts';
import type { Settings } from './settings.ts';
import type { CommandSpec, OptionName } from './table.ts';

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

  const list = settings.text('targets');
  const listed = list ? readTargets(list) : undefined;
  if (settings.hasFlag('url') && !needs) {
    const { GOMISQL_URL, DATABASE_URL } = settings.env;
    const written: Config = listed || !given.url?.includes('//') ? {} : await load('written').catch((): Config => ({}));
    const known = listed ?? [GOMISQL_URL, DATABASE_URL, written.url, ...(written.targets ?? [])];
    // A hint names a URL without its secrets. They are taken from where the command that gave the hint had them.
    const whole = known.find((url) => url && isKnownUrl(url) && [url, displayUrl(url)].includes(given.url ?? ''));
    if (listed && !whole) throw usageError(`the URL of -u is not among those of ${list}`, 'give --url or --targets');
    given.url = whole ?? given.url;
  } else if (listed) given.targets = listed;

  const ofShell = settings.hasFlag('args') && splitWords(settings.env.GOMISQL_ARGS ?? '', 'GOMISQL_ARGS');
  if (ofShell && !needs && isDeepStrictEqual(withoutSecrets(ofShell, resolveTarget(given)), given.args))
    given.args = ofShell;

  const { url = file.url } = given;
  const own = { ...given, environment: file.environment };
  const hintOptions = wanted === 'none' || wanted === 'nothing' ? [] : hintOptionsOf(settings, own, listed);
  return { ...file, ...given, url, variables: file.variables ?? given.variables, hintOptions };
}

/** The config is left out, since the pasted command finds that itself. */
function hintOptionsOf(settings: Settings, given: Config, listed: string[] = []): string[] {
  const holdsSecrets = listed.some((url) => displayUrl(url) !== url);
  const names: OptionName[] = holdsSecrets ? ['config', 'env-file', 'targets'] : ['config', 'env-file'];
  const files = names.flatMap((name) => settings.all(name).map((file) => `--${name} ${shellWord(file)}`));
  const variables = Object.keys(given.variables ?? {}).map((name) => `--set ${shellWord(name)}=<value>`);
  return [...optionsForHints(given), ...files, ...variables];
}
