import escapeRegExp from 'escape-string-regexp';
import { parse, type TomlError } from 'smol-toml';
import { GomisqlError, type Problem } from '../errors.ts';
import { didYouMean, plural } from '../names.ts';
import { readInput } from '../project/load.ts';

type Table = Record<string, unknown>;

const isTable = (value: unknown): value is Table =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const allOf = (value: unknown, test: (each: unknown) => boolean): boolean =>
  isTable(value) && Object.values(value).every(test);
const isList = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

const isCommand = (value: unknown): boolean => {
  const { command, watch = [], ...rest } = isTable(value) ? value : ({} as Table);
  return isText(command) && isList(watch) && Object.keys(rest).length === 0;
};

const TEXT = ['a string', isText] as const;
const SECONDS = [
  'a number of seconds',
  (value: unknown) => typeof value === 'number' && value >= 0 && value <= 2_000_000,
] as const;

const KEYS: Record<string, readonly [expected: string, test: (value: unknown) => boolean]> = {
  url: TEXT,
  url_file: TEXT,
  url_command: TEXT,
  targets: ['a list of URLs', isList],
  backend: TEXT,
  args: ['a string or a list of strings', (value) => isText(value) || isList(value)],
  dialect: TEXT,
  init: TEXT,
  scratch: TEXT,
  cluster_node: TEXT,
  path: ['a folder, or a table of folders', (value) => isText(value) || allOf(value, isText)],
  routines: TEXT,
  from: ['a file, a folder, or { command = "..." }', (value) => isText(value) || isCommand(value)],
  seed: ['a file or a folder, or a list of them', (value) => isText(value) || isList(value)],
  types: TEXT,
  comments: ['"keep" or "end"', (value) => value === 'keep' || value === 'end'],
  timeout: SECONDS,
  lock_timeout: SECONDS,
  lock_wait: SECONDS,
  retries: ['a whole number', (value) => Number.isInteger(value) && (value as number) >= 0],
  log: TEXT,
  exclude: ['a list of patterns', isList],
  protected: ['true or false', (value) => typeof value === 'boolean'],
  set: ['a table of strings and numbers', (value) => allOf(value, (each) => typeof each !== 'object')],
  hooks: ['a table of commands (put a name with a dot in quotes)', (value) => allOf(value, isText)],
};

export const URL_KEYS = ['url', 'url_file', 'url_command', 'targets'];

/** The top of a file, or one of its environments. */
export interface Layer {
  values: Table;
  problem(key: string, message: string, hint?: string): Problem;
}

export interface ConfigFile {
  top: Layer;
  environments: Map<string, Layer>;
  /** All that is wrong in it, whichever environment is used. */
  problems: Problem[];
}

export function readConfig(file: string): ConfigFile {
  const text = readInput(file);
  let table: Table;
  try {
    table = parse(text);
  } catch (error) {
    const { line, message } = error as TomlError;
    // The rest of its message quotes the file, which may hold a password.
    throw invalid([{ file, line, message: message.split('\n')[0] ?? '' }]);
  }
  const lines = text.split('\n');
  const layerOf = (values: Table, ...path: string[]): Layer => ({
    values,
    problem: (key, message, hint) => ({ file, line: lineOf(lines, [...path, key]), message, hint }),
  });
  const { env = {}, default_env, ...rest } = table;
  const top = layerOf(table);
  const problems = validate(layerOf(rest));
  const environments = new Map<string, Layer>();
  if (!allOf(env, isTable))
    problems.push(top.problem('env', 'each environment must be a table, such as [env.production]'));
  else
    for (const [name, values] of Object.entries(env as Table))
      environments.set(name, layerOf(values as Table, 'env', name));
  if (default_env !== undefined && !environments.has(default_env as string))
    problems.push(top.problem('default_env', 'default_env must name an environment'));
  return { top, environments, problems: [...problems, ...[...environments.values()].flatMap(validate)] };
}

export function invalid(problems: Problem[]): GomisqlError {
  return new GomisqlError('usage', `${plural(problems.length, 'problem')} in the config`, {
    problems: problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)),
  });
}

function validate({ values, problem }: Layer): Problem[] {
  const [first, second] = URL_KEYS.filter((key) => key in values);
  const problems = second ? [problem(second, `${second} cannot go with ${first}`)] : [];
  for (const [key, value] of Object.entries(values)) {
    const [expected, test] = (Object.hasOwn(KEYS, key) && KEYS[key]) || [];
    if (!test) problems.push(problem(key, `${key} is not a setting`, didYouMean(key, Object.keys(KEYS))));
    else if (!test(value)) problems.push(problem(key, `${key} must be ${expected}`));
    else continue;
    delete values[key];
  }
  return problems;
}

/** The parser keeps no positions, so each part of the path is looked for below the one before. */
function lineOf(lines: string[], path: string[]): number {
  let at = 0;
  for (const key of path) {
    const pattern = new RegExp(String.raw`^[^#=]*(?<![\w-])${escapeRegExp(key)}["']?\s*[=.\]]`);
    at = Math.max(
      at,
      lines.findIndex((line, place) => place >= at && pattern.test(line)),
    );
  }
  return at + 1;
}
