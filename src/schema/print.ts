import { connect, type SharedDatabase } from '../client/shared-database.ts';
import { resolveTarget } from '../client/target.ts';
import type { Options } from '../engine/options.ts';
import { loadGraph } from '../engine/sources.ts';
import { checkFiles, settingsOf } from '../engine/workspace.ts';
import { usageError } from '../errors.ts';
import { closure, findNodes } from '../plan/graph.ts';
import { type Catalog, readCatalog } from './catalog.ts';
import type { SchemaDialect } from './dialect.ts';
import { schemaDialectOf } from './dialects.ts';
import { withLab } from './lab.ts';

export interface SchemaOptions extends Options {
  names?: string[];
  /** Read the target, and not what the migrations produce. */
  live?: boolean;
  data?: boolean;
}

type Reader<T> = (database: SharedDatabase, catalog: Catalog, dialect: SchemaDialect) => Promise<T>;

/** SQL that builds what the migrations produce. */
export function schema(options: SchemaOptions = {}): Promise<string> {
  return withSchema(options, async (database, catalog, dialect) =>
    dialect.dump(await database.session(), catalog, !!options.data),
  );
}

/** Lends the target, or a scratch database in which the migrations have run. */
export async function withSchema<T>(options: SchemaOptions, read: Reader<T>): Promise<T> {
  const { names = [], live, onEvent } = options;
  if (live && names.length > 0) throw usageError('--live reads the whole database, so it takes no names');
  if (live) {
    const target = resolveTarget(options);
    const dialect = schemaDialectOf(target);
    const database = connect(target.dialect?.standIn?.(target) ?? target, settingsOf(options, target.syntax));
    try {
      return await read(database, await readCatalog(await database.session(), dialect), dialect);
    } finally {
      await database.close();
    }
  }
  return withLab(options, async (lab) => {
    const graph = loadGraph(options, lab.dialect.syntax);
    const wanted = closure(names.length > 0 ? findNodes(graph, names) : graph.order, 'needs');
    checkFiles({ graph, emit: onEvent }, wanted);
    const nodes = graph.order.filter((node) => wanted.has(node) || node.always === 'first');
    await lab.admit(nodes);
    const scratch = await lab.create();
    await scratch.deploy(nodes);
    return read(scratch.database, await readCatalog(await scratch.database.session(), lab.dialect), lab.dialect);
  });
}
