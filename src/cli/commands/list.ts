import { list as listMigrations, verify as verifyMigrations } from '../../core/engine/list.ts';
import type { MigrationStatus, Options, Standing } from '../../core/engine/options.ts';
import { listNames } from '../../core/names.ts';
import type { State } from '../../core/plan/state-table.ts';
import { countsAsDeployed } from '../../core/plan/states.ts';
import { classicStatus } from '../classic.ts';
import { type Command, type Context, hasTargets, showsOnlyFaults } from '../context.ts';
import { exitCodeOf } from '../exit.ts';
import { EXIT_CODES } from '../table.ts';
import { type Colour, describe } from '../terminal.ts';

export const STATE_COLOURS: Record<State, Colour> = {
  deployed: 'green',
  superseded: 'dim',
  always: 'dim',
  pending: 'yellow',
  running: 'yellow',
  drifted: 'red',
  unknown: 'red',
  invalid: 'red',
};

export const list: Command = async (context) => {
  if (hasTargets(context)) return (await import('./fleet.ts')).listEach(context);
  const { options, settings, terminal, format } = context;
  const standing = await listMigrations({ ...options, names: context.operands });
  const { migrations } = standing;
  const why = settings.on('why');
  const shown = showsOnlyFaults(context) ? migrations.filter(({ state }) => !countsAsDeployed(state)) : migrations;
  const line = ({ state, name, reason }: MigrationStatus): string => {
    // Columns line up for people; scripts get one space.
    const label = terminal.paint(STATE_COLOURS[state], process.stdout.isTTY ? state.padEnd(10) : state);
    return `${label} ${name}${why && reason ? `  ${terminal.paint('dim', `(${reason.replaceAll('\n', ' ')})`)}` : ''}`;
  };
  if (format === 'json') terminal.json(standing);
  else if (format === 'classic' && !showsOnlyFaults(context)) terminal.result(classicStatus(migrations));
  else if (shown.length > 0) terminal.result(shown.map(line).join('\n'));
  else if (!settings.on('quiet')) terminal.note(await firstStep(options));
  noteReceiptsWithoutFile(context, standing);
  if (process.stdout.isTTY && format === 'text' && migrations.length > 0 && !settings.on('quiet'))
    terminal.note(`next: ${await (await import('../next-step.ts')).nextStep(migrations, options)}`);
  return exitCodeOf(migrations, settings.on('check'));
};

/** They are no failure: an old release meets them too, and so does a project that shares its database. */
export function noteReceiptsWithoutFile({ settings, terminal, format }: Context, standing: Standing): void {
  const words = standing.receiptsWithoutFile;
  if (words && format === 'text' && !settings.on('quiet'))
    terminal.note(`receipts without a file here: ${listNames(words)}`);
}

async function firstStep(options: Options): Promise<string> {
  const { hasTables } = await import('../../tools/authoring/live.ts');
  if (await hasTables(options))
    return 'no migrations yet, but the database has tables; adopt them with: gomisql pull <name>';
  const { hasSchema } = await import('../../tools/authoring/schema-file/source.ts');
  if (hasSchema(options)) return 'no migrations yet; write the first from the schema with: gomisql dev';
  return 'no migrations yet; write your tables in schema.sql and run gomisql dev, or start one with: gomisql create <name>';
}

export const verify: Command = async ({ options, operands, terminal, format }) => {
  const { verdicts } = await verifyMigrations({ ...options, names: operands });
  if (format === 'json') terminal.json({ verdicts });
  else {
    for (const { name, verdict, output, problem } of verdicts) {
      terminal.result(`${terminal.paint(verdict === 'passes' ? 'green' : 'red', verdict)} ${name}`);
      if (problem) terminal.result(describe(problem));
      if (output.trim()) terminal.result(output.trimEnd().replace(/^/gm, '  > '));
    }
  }
  if (verdicts.some(({ verdict }) => verdict === 'unknown')) return EXIT_CODES.unknown;
  return verdicts.every(({ verdict }) => verdict === 'passes') ? EXIT_CODES.done : EXIT_CODES.failed;
};
