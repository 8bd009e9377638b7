import { type DeployOptions, deploy } from '../../core/engine/deploy.ts';
import { onEach, type TargetOutcome, type Work } from '../../core/engine/fleet.ts';
import { gateOf, requireConsentToLose } from '../../core/engine/gate.ts';
import { list } from '../../core/engine/list.ts';
import { mark, unmark } from '../../core/engine/mark.ts';
import type { Event, MigrationStatus } from '../../core/engine/options.ts';
import { type RevertOptions, revert } from '../../core/engine/revert.ts';
import { declined, usageError } from '../../core/errors.ts';
import { listNames, plural } from '../../core/names.ts';
import { countsAsDeployed } from '../../core/plan/states.ts';
import type { Context } from '../context.ts';
import { showsOnlyFaults } from '../context.ts';
import { codeOf, exitCodeOf, jsonOf } from '../exit.ts';
import { EXIT_CODES } from '../table.ts';
import { describe, hints } from '../terminal.ts';

interface Report<T> extends Work<T> {
  line(result: T): string;
  /** Printed below the line. */
  details?(result: T): string;
  /** 0 if absent. */
  code?(result: T): number;
}

export function listEach(context: Context): Promise<number> {
  const check = context.settings.on('check');
  const code = ({ migrations }: { migrations: MigrationStatus[] }): number => exitCodeOf(migrations, check);
  return report(context, {
    run: (each, project) => list({ ...each, names: context.operands }, project),
    code,
    line: ({ migrations }) => summarize(migrations),
  });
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
  if (context.settings.on('sql')) throw usageError('--sql is for one database');
  await confirm(context, 'Deploy to');
  return report(context, {
    run: (each, project) => deploy({ ...each, ...own }, project),
    line({ deployed, plan, upgraded = [], marked = [] }) {
      const parts = [
        say(context, 'upgrade', upgraded),
        say(context, 'mark', marked),
        say(context, 'deploy', own.dryRun ? plan.map(({ name }) => name) : deployed),
      ];
      return parts.filter(Boolean).join('; ') || 'nothing to deploy';
    },
  });
}

export async function revertEach(context: Context, own: RevertOptions): Promise<number> {
  const { operands: names, settings } = context;
  await passProtection(context, 'revert');
  await confirm(context, 'Revert on');
  return report(context, {
    run: (each, project) =>
      revert({ ...each, ...own, names, step: settings.count('step'), dryRun: settings.on('dry-run') }, project),
    line: ({ plan }) =>
      say(
        context,
        'revert',
        plan.map(({ name }) => name),
      ) || 'nothing to revert',
  });
}

export function markEach(context: Context, own: Parameters<typeof mark>[0]): Promise<number> {
  return report(context, {
    run: (each, project) => mark({ ...each, ...own }, project),
    line: ({ marked }) => say(context, 'mark', marked) || 'nothing to mark',
  });
}

export async function unmarkEach(context: Context, own: Parameters<typeof unmark>[0]): Promise<number> {
  await passProtection(context, 'unmark');
  return report(context, {
    run: (each, project) => unmark({ ...each, ...own }, project),
    line: ({ unmarked }) => say(context, 'unmark', unmarked) || 'nothing to unmark',
  });
}

function say({ settings }: Context, verb: string, names: string[]): string {
  const words = settings.on('dry-run') ? `would ${verb}` : `${verb.replace(/e$/, '')}ed`;
  return names.length > 0 ? `${words} ${listNames(names, 3)}` : '';
}

/** The gate of each database would ask too, but a fleet is to be asked, or refused, as a whole. */
async function passProtection(context: Context, action: string): Promise<void> {
  const options = { ...context.options, init: undefined, dryRun: context.settings.on('dry-run') };
  for (const url of targetsOf(context)) await requireConsentToLose(gateOf({ ...options, url }), action);
}

async function confirm(context: Context, what: string): Promise<void> {
  const { settings, terminal, options } = context;
  if (!terminal.interactive || settings.on('yes') || settings.on('dry-run')) return;
  if (!(await terminal.confirm(`${what} ${plural(targetsOf(context).length, 'database')}?`, options.signal)))
    throw declined();
}

function targetsOf({ options }: Context): string[] {
  return options.targets ?? [];
}

/** Runs a command on each target, and prints a line for each. */
export async function report<T>(context: Context, work: Report<T>): Promise<number> {
  const { options, settings, terminal, format } = context;
  const targets = targetsOf(context);
  const { code = () => EXIT_CODES.done } = work;
  const lineOf = ({ result, error }: TargetOutcome<T>): string =>
    result ? work.line(result) : error ? `error: ${error.message.split('\n')[0]}` : 'not tried';
  const codeFor = ({ result, error }: TargetOutcome<T>): number =>
    result ? code(result) : error ? codeOf(error) : EXIT_CODES.failed;
  const said = new Set<string>();
  const once = (text: string): boolean => !said.has(text) && !!said.add(text);
  const onEvent = (event: Event): void =>
    void (event.type === 'warning' && !once(JSON.stringify(event)) ? undefined : options.onEvent?.(event));
  const onOutcome = (outcome: TargetOutcome<T>): void => {
    if (format === 'json' || (showsOnlyFaults(context) && codeFor(outcome) === 0)) return;
    terminal.result(`${outcome.target}  ${lineOf(outcome)}`);
    const details = outcome.result && work.details?.(outcome.result);
    if (details) terminal.result(details.replace(/^(?=.)/gm, '  '));
    if (!outcome.error) return;
    const { problems, hint, reverted, deployed } = outcome.error;
    for (const text of [...problems.slice(0, 5).map(describe), ...hints(hint, '  ')])
      if (once(text)) terminal.note(text);
    if (reverted.length > 0) terminal.note(`  reverted before the run stopped: ${listNames(reverted)}`);
    if (deployed.length > 0) terminal.note(`  deployed before the run stopped: ${listNames(deployed)}`);
  };
  const fleet = {
    ...options,
    onEvent,
    targets,
    parallel: settings.count('parallel'),
    canary: settings.count('canary'),
  };
  const outcomes = await onEach(fleet, { run: work.run, isBad: (result) => code(result) !== 0, onOutcome });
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
