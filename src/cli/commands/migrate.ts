import { resolveTarget } from '../../core/databases/target.ts';
import { deploy as deployMigrations } from '../../core/engine/deploy.ts';
import { mark as markMigrations, unmark as unmarkMigrations } from '../../core/engine/mark.ts';
import type { Action, Event, MigrationStatus, RunOptions, RunResult, Step } from '../../core/engine/options.ts';
import { redo as redoMigrations, revert as revertMigrations } from '../../core/engine/revert.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { GomisqlError } from '../../core/errors.ts';
import { plural } from '../../core/names.ts';
import { closure, findNodes, namesOf } from '../../core/plan/graph.ts';
import { hasOnlyDeploy } from '../../core/project/migration.ts';
import { classicEvent, classicLine, classicStatus } from '../classic.ts';
import { type Command, type Context, hasTargets } from '../context.ts';
import { deliver } from '../deliver.ts';
import { Progress } from '../progress.ts';
import { EXIT_CODES } from '../table.ts';
import { noteReceiptsWithoutFile } from './list.ts';

export const deploy: Command = async (context) => {
  const { settings, operands, options: common } = context;
  const flags = {
    repair: settings.on('repair'),
    resume: settings.on('resume'),
    atomic: settings.on('atomic'),
    wait: settings.on('wait'),
    dryRun: settings.on('dry-run'),
  };
  const own = {
    ...flags,
    names: operands,
    jobs: settings.count('jobs'),
    step: settings.count('step'),
  };
  if (settings.on('preflight')) return (await import('./preflight.ts')).preflight(context, own);
  if (hasTargets(context)) return (await import('./fleet.ts')).deployEach(context, own);
  if (context.terminal.interactive && !['yes', 'sql', 'dry-run'].some((flag) => settings.hasFlag(flag)))
    await completeFirst(context);
  if (!settings.on('sql')) return run(context, 'deploy', (options) => deployMigrations({ ...options, ...own }));
  const { planAsSql } = await import('../../tools/bundle/plain-sql.ts');
  deliver(context, await planAsSql({ ...common, ...own }));
  return EXIT_CODES.done;
};

export const revert: Command = async (context) => {
  const { settings } = context;
  const own = {
    all: settings.on('all'),
    since: settings.text('since'),
    to: settings.text('to'),
    cascade: settings.on('cascade'),
  };
  if (hasTargets(context)) return (await import('./fleet.ts')).revertEach(context, own);
  return run(context, 'revert', (options) => revertMigrations({ ...options, ...own }));
};

export const redo: Command = async (context) => {
  const { settings, operands } = context;
  return run(context, 'deploy', (options) =>
    redoMigrations({ ...options, names: operands, cascade: settings.on('cascade') }),
  );
};

export const mark: Command = async (context) => {
  const { options, operands, settings } = context;
  const own = { names: operands, dryRun: settings.on('dry-run'), step: settings.count('step', true) };
  if (hasTargets(context)) return (await import('./fleet.ts')).markEach(context, own);
  const result = await markMigrations({ ...options, ...own });
  const upTo = own.step === undefined ? '' : ` up to statement ${own.step}`;
  return reportReceipts(
    context,
    'mark',
    result.marked.map((name) => name + upTo),
    result,
  );
};

export const unmark: Command = async (context) => {
  const { options, operands, settings } = context;
  const own = { names: operands, dryRun: settings.on('dry-run') };
  if (hasTargets(context)) return (await import('./fleet.ts')).unmarkEach(context, own);
  const result = await unmarkMigrations({ ...options, ...own });
  return reportReceipts(context, 'unmark', result.unmarked, result);
};

function reportReceipts(
  { settings, terminal, format }: Context,
  verb: string,
  names: string[],
  result: object,
): number {
  const dryRun = settings.on('dry-run');
  const lines = names.map((name) => `${dryRun ? `would ${verb}` : terminal.paint('green', `${verb}ed`)} ${name}`);
  if (format === 'json') terminal.json(result);
  else if (lines.length === 0 && !settings.on('quiet')) terminal.note(`nothing to ${verb}`);
  else if (lines.length > 0 && (dryRun || !settings.on('quiet'))) terminal.result(lines.join('\n'));
  return EXIT_CODES.done;
}

async function completeFirst(context: Context): Promise<void> {
  const { options, operands } = context;
  const { driver, syntax } = resolveTarget(options);
  const graph = loadGraph(options, syntax);
  const wanted = operands.length > 0 ? closure(findNodes(graph, operands), 'needs') : graph.order;
  const names = namesOf([...wanted].filter(hasOnlyDeploy));
  if (driver && names.length > 0) await (await import('./suggest.ts')).offerToComplete(context, names);
}

async function run(
  context: Context,
  action: Action,
  start: (options: RunOptions) => Promise<RunResult>,
): Promise<number> {
  const { options, operands, settings, terminal, format } = context;
  const dryRun = settings.on('dry-run');
  const quiet = settings.on('quiet');
  const progress = quiet ? undefined : new Progress(terminal);
  let migrations: MigrationStatus[] = [];
  const onEvent = (event: Event): void => {
    options.onEvent?.(event);
    progress?.update(event);
    if (event.type === 'surveyed') migrations = event.migrations;
    if (event.type === 'surveyed') noteReceiptsWithoutFile(context, event);
    const line = format === 'classic' ? classicEvent(event) : format === 'text' && !quiet && resultLine(context, event);
    if (line) terminal.result(line);
  };
  const confirm = terminal.interactive && !settings.on('yes') ? (plan: Step[]) => ask(context, plan) : undefined;
  const summarizes = format === 'classic' && action === 'deploy' && operands.length === 0 && !dryRun;

  try {
    const result = await start({ ...options, names: operands, step: settings.count('step'), dryRun, confirm, onEvent });
    const intentions = dryRun ? showPlan(result) : '';
    if (format === 'json') terminal.json(result);
    else if (intentions) terminal.result(intentions);
    else if (summarizes)
      terminal.result(
        classicStatus(migrations, settings.on('step') ? result.deployed : migrations.map(({ name }) => name)),
      );
    else if (format === 'classic' && action === 'revert') {
      for (const name of operands)
        if (!result.reverted.includes(name)) terminal.result(classicLine(`Already reverted: ${name}`));
    } else if (result.plan.length === 0 && !quiet) terminal.note(`nothing to ${action}`);
    return EXIT_CODES.done;
  } catch (error) {
    if (format === 'classic' && error instanceof GomisqlError && error.migration) {
      terminal.result(classicLine(`FAILED TO ${action.toUpperCase()}: ${error.migration}`));
      if (summarizes) terminal.result(classicStatus(migrations, error.deployed));
    }
    throw error;
  } finally {
    progress?.stop();
  }
}

function resultLine({ terminal }: Context, event: Event): string | undefined {
  if (event.type === 'marked' || event.type === 'upgraded')
    return `${terminal.paint('green', event.type)} ${event.name}`;
  if (event.type !== 'done') return undefined;
  const slow = process.stdout.isTTY && event.milliseconds >= 1000;
  const time = slow ? terminal.paint('dim', ` (${(event.milliseconds / 1000).toFixed(1)} s)`) : '';
  return `${terminal.paint('green', event.always ? 'ran' : `${event.action}ed`)} ${event.name}${time}`;
}

function showPlan({ upgraded = [], marked = [], plan }: RunResult): string {
  const receipts = [
    ...upgraded.map((name) => `-- upgrade the receipt of ${name}`),
    ...marked.map((name) => `-- mark ${name}: it has run, and gets its receipt`),
  ];
  return [receipts.join('\n'), ...plan.map(showSql)].filter(Boolean).join('\n\n');
}

function showSql(step: Step): string {
  const { action, name, sql, transaction, batch } = step;
  const how = batch ? ` (for each ${batch.rows} rows of ${batch.key})` : transaction ? '' : ' (not in a transaction)';
  return `-- ${action} ${name}${how}${whereItGoesOn(step)}\n${sql}`;
}

function whereItGoesOn({ resumed, batch }: Step): string {
  return resumed === undefined ? '' : `, going on after ${plural(resumed, batch ? 'row' : 'statement')}`;
}

async function ask({ terminal, options }: Context, plan: Step[]): Promise<boolean> {
  const lines = plan.map(
    (step) =>
      `  ${step.always ? 'run' : step.action} ${step.name}${step.dependent ? ' (a dependent)' : ''}${whereItGoesOn(step)}`,
  );
  terminal.note(['Plan:', ...lines].join('\n'));
  return terminal.confirm(`Run ${plural(plan.length, 'step')}?`, options.signal);
}
