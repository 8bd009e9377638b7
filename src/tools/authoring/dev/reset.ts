// A development database made anew, and the copies that make that quick.

import { existsSync } from 'node:fs';
import { connect } from '../../../core/client/connect.ts';
import { resolveTarget } from '../../../core/databases/target.ts';
import { requireRunnable } from '../../../core/engine/admit.ts';
import { deploy } from '../../../core/engine/deploy.ts';
import { gateOf, requireUnprotected } from '../../../core/engine/gate.ts';
import { Hooks, possibleHooks } from '../../../core/engine/hooks.ts';
import type { Options } from '../../../core/engine/options.ts';
import { filesOf, loadGraphAside } from '../../../core/engine/sources.ts';
import { asAborted, checkFiles, projectWith } from '../../../core/engine/workspace.ts';
import { both, declined, GomisqlError, usageError } from '../../../core/errors.ts';
import { type Graph, isRunnable, namesOf } from '../../../core/plan/graph.ts';
import { type MigrationFile, readInput, withText } from '../../../core/project/load.ts';
import { parseScript } from '../../../core/project/script.ts';
import type { Section } from '../../../core/project/section.ts';
import { toolDriverOf } from '../../databases/index.ts';
import { adminOf } from '../../databases/manage.ts';
import { hostFor } from '../../scratch/factory.ts';
import type { Shelf } from '../../scratch/host.ts';
import { firstKey, isReproducible, LEAST_KEPT, shelve } from '../../scratch/kept.ts';
import { hostOptionsOf, scratchHost } from '../../scratch/lend.ts';
import { Scratch } from '../../scratch/scratch.ts';
import { Notes } from '../notes.ts';
import { sqlFilesAt } from '../schema-file/source.ts';

export interface ResetOptions extends Options {
  /** Files of SQL, or folders of them, to load after the migrations. */
  seed?: string[];
  confirm?(name: string): boolean | Promise<boolean>;
}

export interface ResetResult {
  database: string;
  deployed: string[];
  seeded: string[];
}

/** Where a copy is to be kept. */
interface Copy {
  shelf: Shelf;
  key: string;
}

/** Drops the database, creates it, deploys, and loads the seeds. Nothing is dropped unless every file is sound. */
export async function resetDatabase(options: ResetOptions = {}): Promise<ResetResult> {
  requireUnprotected(gateOf(options), 'db reset');
  const target = resolveTarget(options);
  const admin = adminOf(options);
  const [files, seeds] = [filesOf(options).map(withText), readSeeds(options)];
  const host = hostFor(toolDriverOf(target), {
    ...hostOptionsOf(options, admin.server ?? target),
    target: undefined,
    disposable: false,
  });
  const loading = loadSound(files, options);
  const renewing = async (): Promise<Copy | undefined> => {
    const mayCopy = files.length >= LEAST_KEPT && !options.isolate && files.every(({ text }) => text !== undefined);
    const [exists, recreation = '', shelf] = await Promise.all([
      admin.exists(),
      admin.recreation?.(),
      mayCopy ? host.shelf() : undefined,
    ]);
    const key = keyOf(files, options, [shelf?.identity, recreation]);
    const isKept = !!(await shelf?.keys())?.includes(key);
    // Files that have a copy were sound when it was made, so the server need not wait until they are parsed.
    if (!isKept || options.confirm) await loading;
    if (exists && options.confirm && !(await options.confirm(admin.name))) throw declined();
    if (exists) await admin.drop();
    // A file is made first and then filled, so that it has its mode and its owner.
    if (!admin.server) await admin.create();
    if (isKept && (await shelf?.restore(key, admin.name))) return undefined;
    if (admin.server) await admin.create(recreation);
    return shelf && { shelf, key };
  };
  try {
    const [{ graph, isCopyable }, missing] = await both(loading, renewing());
    const texts = Object.fromEntries(files.map(({ name, text = '' }) => [`${name}.sql`, text]));
    const notes = options.migrations ? undefined : new Notes(options);
    notes?.noteDeployed(texts);
    notes?.noteOwnDatabase();
    // After a copy this only asks the Verifys, and runs the #Always files.
    await deploy({ ...options, confirm: undefined }, projectWith(graph));
    if (missing && isCopyable) await shelve(missing.shelf, admin.name, missing.key);
    await loadSeeds(seeds, options);
    return {
      database: admin.name,
      deployed: namesOf(graph.order.filter(isRunnable)),
      seeded: seeds.map(({ file }) => file),
    };
  } catch (error) {
    throw asAborted(error, options.signal);
  } finally {
    await host.close();
  }
}

async function loadSound(files: MigrationFile[], options: Options): Promise<{ graph: Graph; isCopyable: boolean }> {
  const target = resolveTarget(options);
  const graph = await loadGraphAside(files, options, target.syntax);
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  requireRunnable(
    { graph, target },
    graph.order.filter(isRunnable).map((node) => ({ node, action: 'deploy', section: node.deploy })),
  );
  const hasHooks = new Hooks(options, target, graph).all.length > 0;
  const sections = [gateOf(options, target).settings.init, ...graph.order.map((node) => node.deploy)];
  const driver = toolDriverOf(target);
  return { graph, isCopyable: !hasHooks && sections.every((each) => isReproducible(each, driver)) };
}

/** It holds all that `loadSound` goes by. */
function keyOf(files: MigrationFile[], options: Options, ofServer: unknown[]): string {
  const { variables, comments, init } = options;
  const texts = files.map(({ name, text }) => [name, text]);
  const hooks = possibleHooks(options).map(({ label }) => label);
  return firstKey('deployed', ofServer, texts, hooks, variables, comments, init);
}

function readSeeds(options: ResetOptions): Section[] {
  const { syntax } = resolveTarget(options);
  return (options.seed ?? []).flatMap((path) => {
    if (!existsSync(path)) throw usageError(`cannot read the seed ${path}: no such file or folder`);
    return sqlFilesAt(path).flatMap((file) => parseScript(file, readInput(file), syntax, options.variables) ?? []);
  });
}

async function loadSeeds(seeds: Section[], options: Options): Promise<void> {
  const target = resolveTarget(options);
  const database = connect(target, gateOf(options, target).settings);
  try {
    for (const seed of seeds) {
      const problem = await new Scratch(database, toolDriverOf(target)).run(seed);
      if (problem)
        throw new GomisqlError('failed', `the migrations are deployed, but the seed ${seed.file} failed`, {
          problems: [problem],
        });
    }
  } finally {
    await database.close();
  }
}

/** Removes the copies that are kept of histories, and the `scratch` databases that killed commands have left. */
export async function clearKept(options: Options = {}): Promise<{ removed: number; scratch?: number }> {
  const host = hostFor(toolDriverOf(scratchHost(options)), {
    ...hostOptionsOf(options),
    disposable: true,
    target: undefined,
  });
  try {
    const shelf = await host.shelf();
    const keys = (await shelf?.keys()) ?? [];
    for (const key of keys) await shelf?.forget(key);
    const left = (await shelf?.keys()) ?? [];
    if (left.some((key) => keys.includes(key))) throw new GomisqlError('failed', 'a kept copy could not be removed');
    const scratch = await host.removeAbandoned();
    return { removed: keys.length, ...(scratch > 0 && { scratch }) };
  } finally {
    await host.close();
  }
}
