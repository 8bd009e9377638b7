import { splitWords } from '../core/databases/target.ts';
import type { Options, RunOptions } from '../core/engine/options.ts';
import { usageError } from '../core/errors.ts';
import type { Arguments } from './arguments.ts';
import { OPTIONS, type OptionName, type OptionSpec } from './table.ts';

/** The largest delay that a timer takes. */
const MOST_SECONDS = 2_000_000;

/** The value of each option, from its flag or else its variable. */
export class Settings {
  constructor(
    private readonly flags: Arguments['flags'],
    readonly env: NodeJS.ProcessEnv,
  ) {}

  /** The same flags in another shell. */
  with(env: NodeJS.ProcessEnv): Settings {
    return new Settings(this.flags, env);
  }

  all(name: OptionName): string[] {
    const { variable }: OptionSpec = OPTIONS[name];
    const fromVariable = variable && this.env[variable];
    return this.flags.get(name) ?? (fromVariable ? [fromVariable] : []);
  }

  hasFlag(name: string): boolean {
    return this.flags.has(name as OptionName);
  }

  text(name: OptionName): string | undefined {
    const value = this.all(name).at(-1);
    // An unset shell variable must not send the run to some default database.
    if (value === '') throw usageError(`--${name} is empty`);
    return value;
  }

  on(name: OptionName): boolean {
    return this.all(name).some((value) => value !== '0');
  }

  choice<T extends string>(name: OptionName, choices: readonly T[]): T | undefined {
    const value = this.text(name);
    if (value === undefined || choices.includes(value as T)) return value as T | undefined;
    throw usageError(`--${name} must be ${choices.join(' or ')}, not ${value}`);
  }

  count(name: OptionName, mayBeZero = false): number | undefined {
    const value = this.text(name);
    if (value !== undefined && !/^[1-9]\d*$/.test(value) && !(mayBeZero && value === '0'))
      throw usageError(`--${name} must be a whole number${mayBeZero ? '' : ' above 0'}, not ${value}`);
    return value === undefined ? undefined : Number(value);
  }

  seconds(name: OptionName): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (!/^(?:\d*\.)?\d+$/.test(value)) throw usageError(`--${name} must be a number of seconds, not ${value}`);
    return Math.min(Number(value), MOST_SECONDS);
  }

  /** A URL and a back end with arguments are two ways to name one database, so the stronger source picks the way. */
  private connection(): Pick<Options, 'url' | 'backend' | 'args'> {
    const { flags } = this;
    const args = (): string[] => this.all('args').flatMap((words) => splitWords(words, '--args'));
    if (flags.has('url') || flags.has('targets')) {
      return {
        url: flags.has('url') ? this.text('url') : undefined,
        backend: flags.has('backend') ? this.text('backend') : undefined,
        args: flags.has('args') ? args() : [],
      };
    }
    const url = flags.has('backend') || flags.has('args') ? undefined : this.text('url');
    return { url, backend: this.text('backend'), args: this.all('args').length > 0 ? args() : undefined };
  }

  /** `-p NAME=DIR` may be repeated. Of plain ones the last counts, as in the shell script. */
  private path(): Options['path'] {
    const pairs = this.all('path').map((value) => /^(\w[\w-]*)=(.+)$/s.exec(value)?.slice(1));
    if (!pairs.some(Boolean)) return this.text('path');
    if (pairs.includes(undefined)) throw usageError('with several folders, each needs a name', 'write -p NAME=DIR');
    return Object.fromEntries(pairs as string[][]);
  }

  /** The shell script joined the two, so someone who relies on that is told. */
  hidesArguments(used: Options['args'] = []): boolean {
    const { GOMISQL_ARGS } = this.env;
    if (!this.flags.has('args') || !GOMISQL_ARGS || this.flags.get('args')?.join(' ').includes(GOMISQL_ARGS))
      return false;
    return `${used}` !== `${splitWords(GOMISQL_ARGS, 'GOMISQL_ARGS')}`;
  }

  variables(): Record<string, string> {
    const pairs = this.all('set').map((pair) => {
      const [, name, value] = /^([\p{L}_][^=\n]*)=(.*)$/su.exec(pair) ?? [];
      if (!name) throw usageError('--set takes name=value');
      return [name, value];
    });
    return Object.fromEntries(pairs);
  }

  options(): RunOptions {
    return {
      ...this.connection(),
      dialect: this.text('dialect'),
      path: this.path(),
      routines: this.text('routines'),
      clusterNode: this.text('cluster-node'),
      comments: this.choice('comments', ['keep', 'end']),
      variables: this.variables(),
      init: this.text('init'),
      scratch: this.text('scratch'),
      isolate: this.on('isolate') || undefined,
      timeout: this.seconds('timeout'),
      lockTimeout: this.seconds('lock-timeout'),
      lockWait: this.seconds('lock-wait'),
      retries: this.count('retries', true),
      pause: this.seconds('pause'),
      log: this.text('log'),
      force: this.on('force') || undefined,
    };
  }
}
