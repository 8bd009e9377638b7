import { existsSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DATABASES } from '../databases/index.ts';
import { usageError } from '../errors.ts';
import { buildGraph, type Graph } from '../plan/graph.ts';
import { assignReceipts } from '../plan/once.ts';
import { normalize } from '../project/decode.ts';
import { migrationsAt } from '../project/git.ts';
import { filesIn, type MigrationFile, parseFile, parseOrBreak } from '../project/load.ts';
import type { Migration } from '../project/migration.ts';
import type { ParseOptions } from '../project/parse.ts';
import { namesLookedAt } from '../project/parts.ts';
import { touchedWords } from '../sql/mentions.ts';
import type { Syntax } from '../sql/syntax.ts';
import { findIdleVerifys } from './idle-verifys.ts';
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
  return { syntax, dialects: DATABASES, comments, variables };
}

export function filesOf(options: Options): MigrationFile[] {
  return foldersOf(options).flatMap(([prefix, folder]) => filesIn(folder, prefix));
}

export function loadGraph(options: Options, syntax: Syntax): Graph {
  const parseOptions = parseOptionsOf(options, syntax);
  const read = filesOf(options).map((file) => parseFile(file, parseOptions));
  return graphWith(read, options, syntax);
}

/** Gives way after each file, so that a talk with a server goes on meanwhile. */
export async function loadGraphAside(files: MigrationFile[], options: Options, syntax: Syntax): Promise<Graph> {
  const parseOptions = parseOptionsOf(options, syntax);
  const read: Migration[] = [];
  for (const file of files) {
    await nextTurn();
    read.push(parseFile(file, parseOptions));
  }
  return graphWith(read, options, syntax);
}

function graphWith(read: Migration[], options: Options, syntax: Syntax): Graph {
  const parseOptions = parseOptionsOf(options, syntax);
  const given = Object.entries(options.migrations ?? {}).map(([key, text]) => {
    const name = key.replace(/\.sql$/i, '').normalize();
    return parseOrBreak(name, `${name}.sql`, () => normalize(text), parseOptions);
  });
  const graph = buildGraph([...given, ...read].map(qualify));
  findIdleVerifys(graph, syntax);
  assignReceipts(graph);
  commitBeforeVerifys(graph, syntax);
  return graph;
}

/** The graph with one more migration, or with a new reading of one. The old graph is of no use after this. */
export function withMigration({ order }: Graph, migration: Migration): Graph {
  const graph = buildGraph([...order.filter(({ name }) => name !== migration.name), qualify(migration)]);
  assignReceipts(graph);
  return graph;
}

/** The graph without some migrations, on which nothing else may depend. */
export function withoutMigrations({ order }: Graph, gone: Migration[]): Graph {
  const graph = buildGraph(order.filter((node) => !gone.includes(node)));
  assignReceipts(graph);
  return graph;
}

/** The text of each migration by its file's name, as the folders had them at a git ref, or where this branch left it. */
export async function textsAt(
  ref: string,
  options: Options,
  commitOf = async (_folder: string, same: string): Promise<string> => same,
): Promise<Record<string, string>> {
  const folders = foldersOf(options);
  if (folders.length === 0) throw usageError('--since needs a folder of migrations');
  const texts: [string, string][] = [];
  for (const [prefix, folder] of folders)
    for (const [name, text] of await migrationsAt(folder, await commitOf(folder, ref)))
      texts.push([`${prefix}${name}.sql`, text]);
  return Object.fromEntries(texts);
}

/** For the commands that can write a project's first file: a folder that is not there yet counts as empty. */
export function allowingNoFolder<T extends Options>(options: T): T {
  const [first, second] = foldersOf(options);
  return first && !second && !existsSync(first[1]) ? { ...options, migrations: {} } : options;
}

/** The Verifys of other files are asked inside a Deploy's transaction too. */
function commitBeforeVerifys({ order }: Graph, { lateObjects }: Syntax): void {
  for (const { deploy } of order) {
    if (!deploy || !lateObjects?.areMadeBy(deploy) || !deploy.nested) continue;
    const touched = new Set(touchedWords(deploy.statements));
    const concerned = order.filter(({ verify }) => namesLookedAt(verify).some((word) => touched.has(word)));
    if (concerned.some(({ verify }) => lateObjects.mayBeUsed(deploy, verify?.text ?? ''))) deploy.nested = undefined;
  }
}

/** A bare name means a migration of the same folder. */
function qualify(migration: Migration): Migration {
  const prefix = migration.name.slice(0, migration.name.lastIndexOf('/') + 1);
  if (!prefix) return migration;
  const full = (name: string): string => (name.includes('/') ? name : prefix + name);
  const dependencies = new Map(
    migration.dependencies.map(({ name, line }) => [full(name), { name: full(name), line }]),
  );
  return {
    ...migration,
    dependencies: [...dependencies.values()],
    supersedes: migration.supersedes.map(full),
    supersedesParts: migration.supersedesParts.map((each) => ({ ...each, name: full(each.name) })),
  };
}
