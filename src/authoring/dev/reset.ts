// A development database made anew, and the copies that make that quick.
import { existsSync } from 'node:fs';
import { firstKey, isReproducible, LEAST_KEPT, shelve } from '../../catalog/kept.ts';
import { Scratch } from '../../catalog/scratch.ts';
import { hostFor } from '../../catalog/scratch-factory.ts';
import { connect } from '../../client/connect.ts';
import { driverOf, resolveTarget } from '../../databases/target.ts';
import { adminOf } from '../../engine/databases.ts';
import { deploy } from '../../engine/deploy.ts';
import { Hooks } from '../../engine/hooks.ts';
import type { Options } from '../../engine/options.ts';
import { hostOptionsOf, scratchHost } from '../../engine/scratch.ts';
import { allowingNoFolder, loadGraph } from '../../engine/sources.ts';
import { asAborted, checkFiles, settingsOf, workingOn } from '../../engine/workspace.ts';
import { declined, GomisqlError, usageError } from '../../errors.ts';
import { isRunnable, namesOf } from '../../plan/graph.ts';
import { readInput } from '../../project/load.ts';
import { parseScript } from '../../project/script.ts';
import type { Section } from '../../project/section.ts';
import { Notes } from '../notes.ts';
import { sqlFilesAt } from '../schema-file/source.ts';
import { textsOf } from './database.ts';
import { refuseProtected } from './round.ts';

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

/** Drops the database, creates it, deploys, and loads the seeds. Every file is read before anything is dropped. */
export async function resetDatabase(options: ResetOptions = {}): Promise<ResetResult> {
  refuseProtected(options, 'db reset');
  const target = resolveTarget(options);
  const admin = adminOf(options);
  const [graph, seeds] = [loadGraph(allowingNoFolder(options), target.syntax), readSeeds(options)];
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const hasHooks = new Hooks(options, target, graph).all.length > 0;
  const texts = options.migrations ? {} : textsOf(graph);
  const driver = driverOf(target);
  const { init } = settingsOf(options, target.syntax);
  const sections = [init, ...graph.order.map((node) => node.deploy)];
  const mayCopy =
    graph.order.length >= LEAST_KEPT &&
    !hasHooks &&
    !options.isolate &&
    !options.migrations &&
    sections.every((each) => isReproducible(each, driver));
  const host = hostFor(driver, {
    ...hostOptionsOf(options, admin.server ?? target),
    target: undefined,
    disposable: false,
  });
  try {
    const [exists, recreation = '', shelf] = await Promise.all([
      admin.exists(),
      admin.recreation?.(),
      mayCopy ? host.shelf() : undefined,
    ]);
    if (exists && options.confirm && !(await options.confirm(admin.name))) throw declined();
    // A file may have been saved between its two readings, so the key also holds what will run.
    const scripts = sections.map((section) => section?.text);
    const key = firstKey('deployed', shelf?.identity, recreation, texts, scripts, options.variables, options.comments);
    if (exists) await admin.drop();
    const isCopy = !!shelf && (await shelf.keys()).includes(key) && (await shelf.restore(key, admin.name));
    if (!isCopy) await admin.create(recreation);
    if (!options.migrations) new Notes(options).noteDeployed(texts);
    // After a copy this only asks the Verifys, and runs the #Always files.
    await deploy({ ...workingOn(options, graph), confirm: undefined });
    if (shelf && !isCopy) await shelve(shelf, admin.name, key);
    await loadSeeds(seeds, options);
  } catch (error) {
    throw asAborted(error, options.signal);
  } finally {
    await host.close();
  }
  return {
    database: admin.name,
    deployed: namesOf(graph.order.filter(isRunnable)),
    seeded: seeds.map(({ file }) => file),
  };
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
  const database = connect(target, settingsOf(options, target.syntax));
  try {
    for (const seed of seeds) {
      const problem = await new Scratch(database, driverOf(target)).run(seed);
      if (problem)
        throw new GomisqlError('failed', `the migrations are deployed, but the seed ${seed.file} failed`, {
          problems: [problem],
        });
    }
  } finally {
    await database.close();
  }
}

/** Removes the copies that are kept of histories. Returns how many there were. */
export async function clearKept(options: Options = {}): Promise<{ removed: number }> {
  const host = hostFor(driverOf(scratchHost(options)), {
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
    return { removed: keys.length };
  } finally {
    await host.close();
  }
}
