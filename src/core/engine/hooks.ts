import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Target } from '../client/driver.ts';
import { GomisqlError, usageError } from '../errors.ts';
import { didYouMean, sortNaturally } from '../names.ts';
import type { Graph } from '../plan/graph.ts';
import { startProgram } from '../system/process.ts';
import type { Action, Options } from './options.ts';
import { foldersOf } from './sources.ts';

type Moment = 'before' | 'after';

interface Hook {
  label: string;
  /** Such as `before-deploy`, or `after-each-revert`. */
  event: string;
  migration?: string;
  command: string[];
}

/** An optional migration, the event, and for a file any ending. */
const NAME = /^(?:(.+)\.)?((?:before|after)-(?:each-)?(?:deploy|revert))(?:\..*)?$/;

interface PossibleHook extends Pick<Hook, 'label' | 'command'> {
  name: string;
  /** What stands before the names of its folder's migrations. */
  prefix: string;
}

/** The files in each folder's `hooks/`, and the commands in the options. */
export function possibleHooks(options: Options): PossibleHook[] {
  const found: PossibleHook[] = [];
  for (const [prefix, folder] of foldersOf(options)) {
    const place = join(folder, 'hooks');
    const names = existsSync(`${place}/.`) ? readdirSync(place).filter((name) => !/^\.|~$/.test(name)) : [];
    for (const name of sortNaturally(names, (each) => each))
      found.push({ label: join(place, name), name, prefix, command: [resolve(place, name)] });
  }
  for (const [name, command] of Object.entries(options.hooks ?? {}))
    found.push({ label: name, name, prefix: '', command: ['/bin/sh', '-c', command] });
  return found;
}

export class Hooks {
  readonly all: Hook[] = [];

  constructor(
    private readonly options: Options,
    private readonly target: Target,
    graph: Graph,
    /** Is called before each, which may want to open the database itself. */
    private readonly makeWay?: () => Promise<unknown>,
  ) {
    for (const { label, name, prefix, command } of possibleHooks(options)) {
      const [, own, event] = NAME.exec(name) ?? [];
      const migration = own && prefix + own.normalize();
      // A misspelt hook must not just fail to run. Other files may be what hooks use.
      if (!event && (!label.includes('/') || /before|after/i.test(name))) {
        throw usageError(
          `${label} is not the name of a hook`,
          'use before-deploy, after-each-revert or NAME.after-deploy, for instance',
        );
      }
      if (migration && !graph.byName.has(migration))
        throw usageError(
          `the hook ${label} is for ${migration}, which does not exist`,
          didYouMean(migration, graph.byName.keys()),
        );
      if (event)
        this.all.push({ label, event: migration ? event.replace(/-(?:each-)?/, '-each-') : event, migration, command });
    }
  }

  /** Whether something runs between migrations. */
  get interleaved(): boolean {
    return this.all.some(({ event }) => event.includes('each'));
  }

  /** Around the whole run, which has these names in its plan. */
  async aroundRun(moment: Moment, action: Action, names: string[]): Promise<void> {
    const hooks = names.length > 0 ? this.all.filter(({ event }) => event === `${moment}-${action}`) : [];
    // One variable may hold only so much.
    for (const hook of hooks)
      await this.run(hook, { GOMISQL_ACTION: action, GOMISQL_PLAN: names.slice(0, 1000).join('\n') });
  }

  async aroundStep(moment: Moment, action: Action, name: string): Promise<void> {
    const hooks = this.all.filter(
      ({ event, migration = name }) => event === `${moment}-each-${action}` && migration === name,
    );
    const hint = moment === 'after' ? `${name} is ${action}ed, so this hook will not run again by itself` : undefined;
    for (const hook of hooks) await this.run(hook, { GOMISQL_ACTION: action, GOMISQL_MIGRATION: name }, hint);
  }

  private async run({ label, event, command }: Hook, context: Record<string, string>, hint?: string): Promise<void> {
    const { url, environment, config, signal, onEvent } = this.options;
    const env = {
      ...context,
      GOMISQL_HOOK: event,
      GOMISQL_DIALECT: this.target.syntax.name,
      GOMISQL_URL: url,
      GOMISQL_ENV: environment,
    };
    const cwd = config && dirname(config);
    await this.makeWay?.();
    const onLine = (line: string): void =>
      onEvent?.({ type: 'output', hook: label, line: this.target.secrets.mask(line) });
    const { succeeded, startError, description } = await startProgram(command, { cwd, env, signal, onLine }).ended;
    if (succeeded) return;
    const message = `the hook ${label} ${startError === 'ENOENT' ? 'names an interpreter that is not there' : description}`;
    throw new GomisqlError('failed', message, { migration: context.GOMISQL_MIGRATION, hint });
  }
}
