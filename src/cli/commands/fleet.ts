import { type DeployOptions, deploy } from '../../engine/deploy.ts';
import { onEach, readTargets, type TargetOutcome, type Work } from '../../engine/fleet.ts';
import { list } from '../../engine/list.ts';
import type { Event, MigrationStatus } from '../../engine/options.ts';
import { declined, usageError } from '../../errors.ts';
import { listNames, plural } from '../../names.ts';
import { countsAsDeployed } from '../../plan/states.ts';
import type { Context } from '../context.ts';
import { codeOf, exitCodeOf, jsonOf } from '../exit.ts';
import { EXIT_CODES } from '../table.ts';
import { describe } from '../terminal.ts';

interface Report<T> extends Work<T> {
  line(result: T): string;
  code(result: T): number;
}

export function listEach(context: Context): Promise<number> {
  const check = context.settings.on('check');
  const code = ({ migrations }: { migrations: MigrationStatus[] }): number => exitCodeOf(migrations, check);
  return report(context, targetsOf(context), { run: list, code, line: ({ migrations }) => summarize(migrations) });
}

function summarize(migrations: MigrationStatus[]): string {
  const open = migrations.filter(({ state }) => !countsAsDeployed(state));
  const parts = [...new Set(open.map(({ state }) => state))].map((state) => {
    const names = open.filter((each) => each.state === state).map(({ name }) => name);
    return `${names.length} ${state} (${listNames(names, 3)})`;
  });
  return [`${migrations.length - open.length} deployed`, ...parts].join(', ');
}

export async function deployEach(context: Context, own: DeployOptions): Promise<number> {
  const { settings, terminal, options } = context;
  if (settings.on('sql')) throw usageError('--sql is for one database');
  const targets = targetsOf(context);
  if (
    terminal.interactive &&
    !settings.on('yes') &&
    !own.dryRun &&
    !(await terminal.confirm(`Deploy to ${plural(targets.length, 'database')}?`, options.signal))
  ) {
    throw declined();
  }
  return report(context, targets, {
    run: (each) => deploy({ ...each, ...own }),
    code: () => EXIT_CODES.done,
    line({ deployed, plan }) {
      const names = own.dryRun ? plan.map(({ name }) => name) : deployed;
      return names.length > 0
        ? `${own.dryRun ? 'would deploy' : 'deployed'} ${listNames(names, 3)}`
        : 'nothing to deploy';
    },
  });
}

function targetsOf({ settings, options }: Context): string[] {
  const file = settings.text('targets');
  if (file && settings.hasFlag('url')) throw usageError('give --url or --targets, not both');
  return file ? readTargets(file) : (options.targets ?? []);
}

async function report<T>(
  { options, settings, terminal, format }: Context,
  targets: string[],
  work: Report<T>,
): Promise<number> {
  const lineOf = ({ result, error }: TargetOutcome<T>): string =>
    result ? work.line(result) : error ? `error: ${error.message.split('\n')[0]}` : 'not tried';
  const codeFor = ({ result, error }: TargetOutcome<T>): number =>
    result ? work.code(result) : error ? codeOf(error) : EXIT_CODES.failed;
  const said = new Set<string>();
  const once = (text: string): boolean => !said.has(text) && !!said.add(text);
  const onEvent = (event: Event): void =>
    void (event.type === 'warning' && !once(JSON.stringify(event)) ? undefined : options.onEvent?.(event));
  const onOutcome = (outcome: TargetOutcome<T>): void => {
    if (format === 'json') return;
    terminal.result(`${outcome.target}  ${lineOf(outcome)}`);
    for (const text of outcome.error?.problems.slice(0, 5).map(describe) ?? []) if (once(text)) terminal.note(text);
    if (outcome.error?.deployed.length)
      terminal.note(`  deployed before the run stopped: ${listNames(outcome.error.deployed)}`);
  };
  const fleet = {
    ...options,
    onEvent,
    targets,
    parallel: settings.count('parallel'),
    canary: settings.count('canary'),
  };
  const outcomes = await onEach(fleet, { run: work.run, isBad: (result) => work.code(result) !== 0, onOutcome });
  for (const outcome of outcomes) if (!outcome.result && !outcome.error) onOutcome(outcome);

  const groups = new Map<string, string[]>();
  for (const outcome of outcomes) {
    // Two lines may read the same and yet stand for other migrations.
    const key = outcome.result
      ? JSON.stringify(outcome.result, (name, value) => (name === 'reason' ? undefined : value))
      : `${outcome.error?.kind}`;
    groups.set(key, [...(groups.get(key) ?? []), outcome.target]);
  }
  const [, ...others] = [...groups].sort(
    ([a, x], [b, y]) => Number(b[0] === '{') - Number(a[0] === '{') || y.length - x.length,
  );
  const differ = others.flatMap(([, members]) => members);
  const failed = outcomes.filter((outcome) => codeFor(outcome) !== 0).length;
  if (format === 'json') {
    const each = (outcome: TargetOutcome<T>): object => ({
      target: outcome.target,
      exit: codeFor(outcome),
      ...(outcome.result ?? (outcome.error ? jsonOf(outcome.error) : { skipped: true })),
    });
    terminal.json({ targets: outcomes.map(each), differ });
  } else if (!settings.on('quiet')) {
    const spread = differ.length > 0 ? `${differ.length} unlike the rest: ${listNames(differ)}` : 'all alike';
    terminal.note(`${plural(outcomes.length, 'database')}, ${failed > 0 ? `${failed} not in order, ` : ''}${spread}`);
  }
  return outcomes.reduce((worst, outcome) => Math.max(worst, codeFor(outcome)), 0);
}
