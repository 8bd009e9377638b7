import { SYNTAXES } from '../databases/index.ts';
import { usageError } from '../errors.ts';
import { buildGraph, type Graph } from '../plan/graph.ts';
import { normalize } from '../project/decode.ts';
import { loadFolder, parseOrBreak } from '../project/load.ts';
import type { Migration } from '../project/migration.ts';
import type { ParseOptions } from '../project/parse.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Options } from './options.ts';

const DEFAULT_PATH = './migrations/';

/** Each folder, with what stands before the names of its migrations. */
export function foldersOf({ path = DEFAULT_PATH, migrations }: Options): [prefix: string, folder: string][] {
  if (migrations) return [];
  if (typeof path === 'string') return [['', path]];
  const odd = Object.keys(path).find((name) => !/^\w[\w-]*$/.test(name));
  if (odd !== undefined) throw usageError(`${odd} cannot be the name of a folder`, 'use letters, digits, _ and -');
  return Object.entries(path).map(([name, folder]) => [`${name}/`, folder]);
}

export function soleFolder(options: Options): string {
  const [first, second] = foldersOf(options);
  if (!first || second) throw usageError('this command writes to one folder', 'name it with -p DIR');
  return first[1];
}

export function parseOptionsOf({ comments, variables }: Options, syntax: Syntax): ParseOptions {
  return { syntax, syntaxes: SYNTAXES, comments, variables };
}

export function loadGraph(options: Options, syntax: Syntax): Graph {
  const parseOptions = parseOptionsOf(options, syntax);
  const given = Object.entries(options.migrations ?? {}).map(([key, text]) => {
    const name = key.replace(/\.sql$/i, '').normalize();
    return parseOrBreak(name, `${name}.sql`, () => normalize(text), parseOptions);
  });
  const read = foldersOf(options).flatMap(([prefix, folder]) => loadFolder(folder, parseOptions, prefix));
  return buildGraph([...given, ...read].map(qualify));
}

/** A bare name means a migration of the same folder. */
function qualify(migration: Migration): Migration {
  const prefix = migration.name.slice(0, migration.name.lastIndexOf('/') + 1);
  if (!prefix) return migration;
  const full = (name: string): string => (name.includes('/') ? name : prefix + name);
  const dependencies = new Map(
    migration.dependencies.map(({ name, line }) => [full(name), { name: full(name), line }]),
  );
  return { ...migration, dependencies: [...dependencies.values()], supersedes: migration.supersedes.map(full) };
}
