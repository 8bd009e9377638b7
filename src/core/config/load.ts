import { statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import type { Environment } from '../databases/driver.ts';
import { driverNamed } from '../databases/index.ts';
import type { Whereabouts } from '../databases/locations.ts';
import { whereIs } from '../databases/locations.ts';
import { anchor, parseUrl, resolveTarget, splitWords } from '../databases/target.ts';
import { isSecret } from '../databases/url.ts';
import type { Options, Protection } from '../engine/options.ts';
import { causeOf, type Problem, usageError } from '../errors.ts';
import { didYouMean } from '../names.ts';
import { readText } from '../project/load.ts';
import { capture } from '../system/process.ts';
import { CONFIG_FILE, findConfig } from './find.ts';
import { type ConfigFile, invalid, type Layer, readConfig, URL_KEYS } from './read.ts';

export interface Config extends Options {
  targets?: string[];
  retries?: number;
  exclude?: string[];
  from?: string | { command: string; watch?: string[] };
  seed?: string[];
  types?: string;
  /** The names of the variables whose values the file takes from the environment. */
  variablesFromEnvironment?: string[];
}

export interface ConfigOptions {
  /** By default `gomisql.toml`, here or above. */
  config?: string;
  environment?: string;
  /**
   * How much of the connection to work out. `written` runs no command. Less leaves secrets unread, and their variables
   * may be unset.
   */
  connection?: 'all' | 'written' | 'dialect' | 'none';
  /** Variables that outrank the file's. */
  variables?: Record<string, string>;
  /** What fills in `${NAME}`; `process.env` by default. */
  env?: Environment;
}

const CONNECTION_KEYS = [...URL_KEYS, 'backend', 'args', 'dialect'];
/** Each of these can start a program. */
const RUNS_COMMANDS = ['url_command', 'hooks', 'backend', 'args', 'init'];

/** The settings of one environment, with variables expanded and paths resolved: options for any command. */
export async function loadConfig(options: ConfigOptions = {}): Promise<Config> {
  const found = options.config ?? findConfig();
  if (!found) throw usageError(`there is no ${CONFIG_FILE} here or above`, 'write one with: gomisql init');
  const file = relative('.', found);
  const parsed = readConfig(file);
  const environment = options.environment ?? (parsed.top.values.default_env as string | undefined);
  const chosen = environment === undefined ? undefined : parsed.environments.get(environment);
  if (options.environment !== undefined && !chosen) {
    const names = [...parsed.environments.keys()];
    throw usageError(
      `${file} has no environment named ${environment}`,
      didYouMean(options.environment, names) ?? `it has: ${names.join(', ') || 'none'}`,
    );
  }
  const { env = process.env } = options;
  const resolver = new Resolver(file, parsed, env, chosen);
  const runsSource = typeof resolver.layerWith('from')?.values.from === 'object';
  if (runsSource || RUNS_COMMANDS.some((key) => resolver.layerWith(key))) requireOwnership(file);
  const protections = [...parsed.environments, ['default', undefined] as const].flatMap(
    ([name, layer]) => new Resolver(file, { ...parsed, problems: [] }, env, layer).protection(name) ?? [],
  );
  const config = {
    ...resolver.settings(options.variables),
    ...(protections.length > 0 && { protections }),
    environment,
    config: resolve(file),
  };
  return { ...config, ...(await resolver.connection(options.connection ?? 'all')) };
}

/** Whether that environment names a database of its own. */
export function namesDatabase(file: string, environment: string): boolean {
  return hasConnection(readConfig(file).environments.get(environment));
}

function hasConnection(layer?: Layer): layer is Layer {
  return !!layer && [...URL_KEYS, 'backend', 'args'].some((key) => key in layer.values);
}

/** Whoever uses that environment hears what is wrong with it. */
function passingOver(find: () => Whereabouts[]): Whereabouts[] {
  try {
    return find();
  } catch {
    return [];
  }
}

function requireOwnership(file: string): void {
  const { uid, mode } = statSync(file);
  if ((uid === 0 || uid === process.getuid?.()) && (mode & 0o002) === 0) return;
  throw usageError(
    `${file} can run commands, so it must belong to you or root, and not be writable by all`,
    'read it, then use chown or chmod o-w',
  );
}

class Resolver {
  private readonly problems: Problem[];
  private readonly layers: Layer[];
  /** An environment that names a database replaces the whole connection, and inherits no part of it. */
  private readonly connects: Layer;

  constructor(
    private readonly file: string,
    { top, problems }: ConfigFile,
    private readonly env: Environment,
    chosen?: Layer,
  ) {
    this.problems = problems;
    this.layers = chosen ? [chosen, top] : [top];
    this.connects = hasConnection(chosen) ? chosen : top;
  }

  layerWith(key: string): Layer | undefined {
    const inherits =
      !CONNECTION_KEYS.includes(key) ||
      key === 'dialect' ||
      (key === 'backend' && !URL_KEYS.some((each) => each in this.connects.values));
    return (inherits ? this.layers : [this.connects]).find(({ values }) => key in values);
  }

  settings(given: Record<string, string> = {}): Config {
    const merged = (key: string): [string, unknown][] => [
      ...new Map(this.layers.toReversed().flatMap(({ values }) => Object.entries(values[key] ?? {}))),
    ];
    const path = this.raw<string | Record<string, string>>('path') ?? 'migrations';
    const folder = (each: string): string => this.place(this.expand('path', each));
    const [log, types] = [this.text('log'), this.text('types')];
    const [from, seed] = [this.raw<Config['from']>('from'), this.raw<string | string[]>('seed')];
    const variables = merged('set').filter(([name]) => !Object.hasOwn(given, name));
    const fromEnvironment = variables.flatMap(([name, value]) => (/(?<!\$)\$\{\w+\}/.test(`${value}`) ? name : []));
    return {
      path:
        typeof path === 'string'
          ? folder(path)
          : Object.fromEntries(Object.entries(path).map(([name, each]) => [name, folder(each)])),
      routines: this.place(this.text('routines') ?? 'routines'),
      variables: {
        ...Object.fromEntries(variables.map(([name, value]) => [name, this.expand('set', `${value}`)])),
        ...given,
      },
      ...(fromEnvironment.length > 0 && { variablesFromEnvironment: fromEnvironment }),
      hooks: Object.fromEntries(merged('hooks')) as Record<string, string>,
      init: this.raw('init'),
      comments: this.raw('comments'),
      clusterNode: this.text('cluster_node'),
      timeout: this.raw('timeout'),
      lockTimeout: this.raw('lock_timeout'),
      lockWait: this.raw('lock_wait'),
      retries: this.raw('retries'),
      log: log && this.place(log),
      ...(from && { from: typeof from === 'string' ? this.place(this.expand('from', from)) : from }),
      ...(seed && { seed: [seed].flat().map((each) => this.place(this.expand('seed', each))) }),
      ...(types && { types: this.place(types) }),
      exclude: this.raw('exclude'),
      protected: this.raw('protected'),
    };
  }

  async connection(wanted: ConfigOptions['connection']): Promise<Config> {
    if (wanted === 'written') return this.writtenConnection();
    const first = this.raw<string>('url') ?? this.raw<string[]>('targets')?.[0] ?? this.raw<string>('backend');
    const dialect =
      this.raw<string>('dialect') ?? driverNamed(/^(?:jdbc:|db:)?(\w+)/.exec(first ?? '')?.[1] ?? '')?.syntax.name;
    if (wanted === 'none' || (wanted === 'dialect' && dialect))
      return this.checked(wanted === 'none' ? {} : { dialect });
    const { url, ...rest } = this.checked({ ...this.writtenConnection(true), scratch: this.text('scratch') });
    const printed = await this.runCommand();
    const found = this.checked(printed === undefined ? url : this.url('url_command', printed));
    return { ...rest, ...anchor({ ...rest, url: found }, dirname(this.file)) };
  }

  /** Undefined unless it is protected, and the file says where its database is without running a command. */
  protection(environment: string): Protection | undefined {
    // Every shell has its own, so it would protect each developer's database.
    if (!this.raw('protected') || /^\$\{DATABASE_URL\}$/.test(this.raw('url') ?? '')) return undefined;
    const databases = passingOver(() => {
      const { url, targets, ...rest } = this.writtenConnection();
      const hasUrl = URL_KEYS.some((key) => this.layerWith(key));
      const whereAt = (each?: string): Whereabouts[] =>
        passingOver(() => {
          const { args } = anchor({ ...rest, url: each }, dirname(this.file));
          return whereIs(resolveTarget({ ...rest, args, url: each }), this.env);
        });
      if (hasUrl) return (targets ?? [url]).filter(Boolean).flatMap(whereAt);
      return rest.args.length > 0 || rest.backend?.includes(' ') ? whereAt() : [];
    });
    return { environment, databases, lockTimeout: this.raw('lock_timeout'), retries: this.raw('retries') };
  }

  /** All of it but what `url_command` prints. A URL that is wrong is reported, and is empty. */
  private writtenConnection(isInUse = false): Config & { args: string[] } {
    const args = this.raw<string | string[]>('args') ?? [];
    const source = this.text('url_file');
    // A pipe can be read only once.
    const isReadable = isInUse || statSync(this.place(source ?? '.'), { throwIfNoEntry: false })?.isFile();
    const text = source ? (isReadable ? this.readFile(source) : undefined) : this.text('url');
    return {
      url: text === undefined ? undefined : this.url(source ? 'url_file' : 'url', text),
      targets: this.raw<string[]>('targets')?.map((url) => this.url('targets', this.expand('targets', url))),
      backend: this.text('backend'),
      args: (typeof args === 'string' ? splitWords(args, 'args') : args).map((word) => this.expand('args', word)),
      dialect: this.raw('dialect'),
    };
  }

  private checked<T>(value: T): T {
    if (this.problems.length > 0) throw invalid(this.problems);
    return value;
  }

  private report(key: string, message: string, hint?: string): undefined {
    this.problems.push((this.layerWith(key) ?? this.connects).problem(key, message, hint));
  }

  private raw<T>(key: string): T | undefined {
    return this.layerWith(key)?.values[key] as T | undefined;
  }

  private text(key: string): string | undefined {
    const value = this.raw<string>(key);
    return value && this.expand(key, value);
  }

  private place(path: string): string {
    return relative('.', resolve(dirname(this.file), path)) || '.';
  }

  /** A variable that stands for a secret of a URL is the secret itself, whatever it holds. */
  private expand(key: string, text: string): string {
    return text.replace(/(\$?)\$\{(\w+)\}/g, (whole: string, escaped: string, name: string, at: number) => {
      if (escaped) return whole.slice(1);
      const value =
        this.env[name] ??
        this.report(key, `the variable ${name} is not set`, 'export it, or name a file with --env-file') ??
        whole;
      const [before, after] = [text.slice(0, at), text.slice(at + whole.length)];
      const isPassword = /^[\w:+]+:\/\/[^/@]*:$/.test(before) && after.startsWith('@');
      const isOption = /^[\w:+]+:\/\//.test(before) && isSecret(/[?&](\w+)=$/.exec(before)?.[1] ?? '');
      return isPassword || isOption ? encodeURIComponent(value) : value;
    });
  }

  private url(key: string, text: string): string {
    try {
      parseUrl(text);
      return anchor({ url: text.trim() }, dirname(this.file)).url ?? '';
    } catch (error) {
      if (!text.includes('${')) this.report(key, causeOf(error));
      return '';
    }
  }

  private readFile(source: string): string | undefined {
    try {
      return readText(this.place(source));
    } catch (error) {
      return this.report('url_file', `cannot read ${source}: ${causeOf(error)}`);
    }
  }

  private async runCommand(): Promise<string | undefined> {
    const command = this.raw<string>('url_command');
    if (!command) return undefined;
    const { succeeded, description, stdout, stderr } = await capture('/bin/sh', ['-c', command], {
      cwd: dirname(this.file),
      env: this.env,
    });
    if (succeeded) return stdout.toString();
    return this.report('url_command', `url_command ${description}${stderr && `: ${stderr.slice(-500)}`}`);
  }
}
