import { inTheWay } from '../core/client/activity.ts';
import type { Event } from '../core/engine/options.ts';
import { usageError } from '../core/errors.ts';
import type { Arguments } from './arguments.ts';
import { configure } from './configure.ts';
import type { Command } from './context.ts';
import { requireOneDatabase } from './one-database.ts';
import { askingForName } from './protection.ts';
import { Settings } from './settings.ts';
import { COMMANDS, type CommandName, type CommandSpec } from './table.ts';
import type { Terminal } from './terminal.ts';

/** Loaded on demand, so that a command pays only for its own code. */
const LOADERS: Record<CommandName, () => Promise<Command>> = {
  dev: async () => (await import('./commands/dev.ts')).dev,
  list: async () => (await import('./commands/list.ts')).list,
  verify: async () => (await import('./commands/list.ts')).verify,
  create: async () => (await import('./commands/create.ts')).create,
  deploy: async () => (await import('./commands/migrate.ts')).deploy,
  revert: async () => (await import('./commands/migrate.ts')).revert,
  redo: async () => (await import('./commands/migrate.ts')).redo,
  mark: async () => (await import('./commands/migrate.ts')).mark,
  unmark: async () => (await import('./commands/migrate.ts')).unmark,
  init: async () => (await import('./commands/setup.ts')).init,
  db: async () => (await import('./commands/setup.ts')).db,
  graph: async () => (await import('./commands/graph.ts')).graph,
  completion: async () => (await import('./commands/completion.ts')).completion,
  man: async () => (await import('./commands/man.ts')).man,
  bundle: async () => (await import('./commands/ship.ts')).bundle,
  embed: async () => (await import('./commands/ship.ts')).embed,
  import: async () => (await import('./commands/import.ts')).importCommand,
  types: async () => (await import('./commands/application.ts')).types,
  routines: async () => (await import('./commands/application.ts')).routines,
  run: async () => (await import('./commands/application.ts')).run,
  check: async () => (await import('./commands/schema.ts')).check,
  suggest: async () => (await import('./commands/suggest.ts')).suggest,
  generate: async () => (await import('./commands/generate.ts')).generate,
  squash: async () => (await import('./commands/generate.ts')).squash,
  pull: async () => (await import('./commands/generate.ts')).pull,
  schema: async () => (await import('./commands/schema.ts')).schema,
  diff: async () => (await import('./commands/schema.ts')).diff,
};

export async function dispatch(
  command: CommandName,
  { operands, flags }: Arguments,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<number> {
  const spec: CommandSpec = COMMANDS[command];
  // These may hold a secret, and every user of the machine can list our arguments.
  if ((['url', 'args', 'backend', 'scratch', 'set'] as const).some((name) => flags.has(name)))
    process.title = `gomisql ${command}`;
  for (const file of flags.get('env-file') ?? [])
    (await import('../core/config/env-file.ts')).loadEnvFile(file, process.env);
  const settings = new Settings(flags, process.env);
  const format = settings.on('json')
    ? 'json'
    : (settings.choice('format', ['text', 'json', 'classic', ...(spec.formats ?? [])]) ?? 'text');
  const onEvent = (event: Event): void => {
    if (event.type === 'warning') terminal.warn(event.problem);
    if (event.type === 'replaying' && !settings.on('quiet'))
      terminal.showProgress(`[${event.done + 1}/${event.total}] ${event.name}`);
    if (event.type === 'waiting' && !settings.on('quiet'))
      terminal.note(`waiting for ${event.for}${inTheWay(event.sessions)}`);
    if (event.type === 'notice' && event.severity === 'warning')
      terminal.warn({ message: `${event.name}: ${event.message}` });
    else if (event.type === 'notice' && !settings.on('quiet')) terminal.note(`notice: ${event.name}: ${event.message}`);
    if (event.type === 'output') terminal.note(event.line);
  };
  const debug = settings.on('debug') ? (text: string) => terminal.note(text) : undefined;
  const config = await configure(settings, spec);
  await requireOneDatabase(settings, spec, config);
  if (settings.hidesArguments(config.args))
    terminal.warn({ message: '-a replaces GOMISQL_ARGS', hint: 'to use both, add -a "$GOMISQL_ARGS"' });
  terminal.hintOptions = config.hintOptions ?? [];
  const options = { ...config, signal, onEvent, debug, confirmProtected: askingForName(terminal, signal) };
  if (options.targets && !spec.needs && !spec.options.includes('targets')) {
    throw usageError(`${command} works on one database, and the config lists several`, 'name one with -u URL');
  }
  return (await LOADERS[command]())({ operands, settings, options, terminal, format });
}
