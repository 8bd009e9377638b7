import { isAbsolute, relative } from 'node:path';
import type { Event } from '../../core/engine/options.ts';
import { listNames } from '../../core/names.ts';
import { dev as runDev } from '../../tools/authoring/dev/dev.ts';
import type { DevOptions, DevResult } from '../../tools/authoring/dev/options.ts';
import { Stuck } from '../../tools/authoring/dev/round.ts';
import { watch } from '../../tools/authoring/dev/watch.ts';
import { type Command, type Context, excludedIn } from '../context.ts';
import { showDifferences } from '../differences.ts';
import { reportError } from '../exit.ts';
import { lossOptions } from '../losses.ts';
import { EXIT_CODES } from '../table.ts';
import { reset } from './reset.ts';

export const dev: Command = async (context) => {
  const options = optionsOf(context);
  if (context.settings.on('watch')) return watchFiles(context, options);
  try {
    report(context, await runDev(options));
    return EXIT_CODES.done;
  } catch (error) {
    if (!(error instanceof Stuck) || !mayAsk(context)) throw error;
    const code = reportError(error, context.terminal, context.format === 'json');
    return (await offerReset(context)) ? dev(context) : code;
  }
};

async function watchFiles(context: Context, options: DevOptions): Promise<number> {
  const { terminal, settings, format } = context;
  await watch({
    ...options,
    signal: options.signal as AbortSignal,
    async onRound({ result, error, milliseconds }) {
      if (result) report(context, result);
      else reportError(error, terminal, format === 'json');
      if (error instanceof Stuck && mayAsk(context) && (await offerReset(context))) return true;
      const state = result ? `ready in ${(milliseconds / 1000).toFixed(1)} s` : 'not ready';
      if (!settings.on('quiet'))
        terminal.note(terminal.paint('dim', `${state}; waiting for the next save`, process.stderr));
      return false;
    },
  });
  return EXIT_CODES.done;
}

function mayAsk({ terminal, settings }: Context): boolean {
  return terminal.interactive && !settings.on('yes');
}

function optionsOf(context: Context): DevOptions {
  const { options, operands, settings, terminal, format } = context;
  const confirm = (losses: string[]): Promise<boolean> => {
    terminal.note(losses.map((loss) => `  ${loss}`).join('\n'));
    return terminal.confirm('That data will be lost. Go on?', options.signal);
  };
  const onEvent = (event: Event): void => {
    options.onEvent?.(event);
    if (format === 'json' || settings.on('quiet')) return;
    if (event.type === 'drafted' && event.differences.length > 0)
      terminal.note(showDifferences(event.differences, terminal, 5));
    if (event.type === 'file') terminal.result(`${event.action} ${event.file}`);
  };
  return {
    ...options,
    ...lossOptions(context),
    name: operands[0],
    from: settings.text('from') ?? options.from,
    exclude: excludedIn(context),
    allowDrop: settings.on('yes') || settings.on('allow-drop'),
    confirm: mayAsk(context) ? confirm : undefined,
    onEvent,
  };
}

function report({ settings, terminal, format }: Context, result: DevResult): void {
  const { created, files, reverted, followed, deployed } = result;
  const say = (verb: string, names: string[]): string[] =>
    names.length > 0 ? [`${terminal.paint('green', verb)} ${listNames(names, 5)}`] : [];
  const lines = [
    ...say('created', created ? [isAbsolute(created) ? relative('.', created) : created] : []),
    ...say('reverted', reverted),
    ...(followed.length > 0 ? [`${terminal.paint('green', 'updated')} the database in place`] : []),
    ...say('deployed', deployed),
  ];
  if (format === 'json') terminal.json(result);
  else if (settings.on('quiet')) return;
  else if (lines.length > 0) terminal.result(lines.join('\n'));
  else terminal.note(files.length > 0 ? 'the database is up to date' : 'nothing to do');
}

async function offerReset(context: Context): Promise<boolean> {
  const { terminal, options, format } = context;
  if (!(await terminal.confirm('Reset the database now, and lose all its data?', options.signal))) return false;
  return (
    (await reset(context, true).catch((error) => reportError(error, terminal, format === 'json'))) === EXIT_CODES.done
  );
}
