import { findConfig } from '../core/config/find.ts';
import type { Config } from '../core/config/load.ts';
import type { Settings } from './settings.ts';
import type { CommandSpec } from './table.ts';
import type { Terminal } from './terminal.ts';

/** Flags beat variables, which beat the config file, which beats DATABASE_URL. */
export async function configure(settings: Settings, { needs }: CommandSpec, terminal: Terminal): Promise<Config> {
  const given = Object.fromEntries(
    Object.entries(settings.options()).filter(([, value]) => value !== undefined),
  ) as Config;
  const named = !!(given.url || given.backend || given.args || settings.text('targets'));
  const environment = settings.text('env');
  const config = needs === 'nothing' ? undefined : (settings.text('config') ?? findConfig());
  let file: Config = {};
  if (needs !== 'nothing' && (config || environment)) {
    const { loadConfig } = await import('../core/config/load.ts');
    const wanted = needs ?? (settings.on('static') ? 'dialect' : 'all');
    const connection = named || (wanted === 'dialect' && given.dialect) ? 'none' : wanted;
    file = await loadConfig({ config, environment, connection, variables: given.variables });
  }
  if (environment && named && !['url', 'backend', 'args', 'targets'].some((name) => settings.hasFlag(name))) {
    terminal.warn({
      message: `a GOMISQL_ variable names the database, and outranks the one of ${environment}`,
      hint: 'unset it to use the config',
    });
  }
  const fallback =
    named || file.url || file.backend || file.args?.length || file.targets
      ? {}
      : { url: process.env.DATABASE_URL || undefined };
  return { ...file, ...fallback, ...given, variables: file.variables ?? given.variables };
}
