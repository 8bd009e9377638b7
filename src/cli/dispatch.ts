import type { Event } from '../engine/options.ts';
import type { Arguments } from './arguments.ts';
import type { Command, Context } from './context.ts';
import { Settings } from './settings.ts';
import type { CommandName } from './table.ts';
import type { Terminal } from './terminal.ts';

/** Loaded on demand, so that a command pays only for its own code. */
const LOADERS: Record<CommandName, () => Promise<Command>> = {
  list: async () => (await import('./commands/list.ts')).list,
  verify: async () => (await import('./commands/list.ts')).verify,
  create: async () => (await import('./commands/create.ts')).create,
  deploy: async () => (await import('./commands/run.ts')).deploy,
  revert: async () => (await import('./commands/run.ts')).revert,
  redo: async () => (await import('./commands/run.ts')).redo,
  check: async () => (await import('./commands/schema.ts')).check,
  suggest: async () => (await import('./commands/schema.ts')).suggest,
  schema: async () => (await import('./commands/schema.ts')).schema,
  diff: async () => (await import('./commands/schema.ts')).diff,
};

export async function dispatch(
  command: CommandName,
  { operands, flags }: Arguments,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<number> {
  const settings = new Settings(flags, process.env);
  const format: Context['format'] = settings.on('json')
    ? 'json'
    : (settings.choice('format', ['text', 'json', 'classic', ...(command === 'check' ? (['github'] as const) : [])]) ??
      'text');
  if (settings.hidesArguments)
    terminal.warn({ message: '-a replaces GOMISQL_ARGS', hint: 'to use both, add -a "$GOMISQL_ARGS"' });
  const onEvent = (event: Event): void => {
    if (event.type === 'warning') terminal.warn(event.problem);
    if (event.type === 'replaying' && !settings.on('quiet'))
      terminal.showProgress(`[${event.done + 1}/${event.total}] ${event.name}`);
    if (event.type === 'waiting' && !settings.on('quiet'))
      terminal.note('waiting for another deploy or revert to finish');
  };
  const debug = settings.on('debug') ? (text: string) => terminal.note(text) : undefined;
  const options = { ...settings.options(), signal, onEvent, debug };
  return (await LOADERS[command]())({ operands, settings, options, terminal, format });
}
