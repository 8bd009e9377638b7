import type { Session } from '../client/session.ts';
import { connect, type SharedDatabase } from '../client/shared-database.ts';
import { resolveTarget } from '../client/target.ts';
import type { Options } from '../engine/options.ts';
import { loadGraph } from '../engine/sources.ts';
import { checkFiles, settingsOf } from '../engine/workspace.ts';
import { GomisqlError, usageError } from '../errors.ts';
import { listNames } from '../migration/names.ts';
import { closure, findNodes } from '../plan/graph.ts';
import { type Catalog, readCatalog } from './catalog.ts';
import type { SchemaDialect } from './dialect.ts';
import { schemaDialectOf } from './dialects.ts';
import { withLab } from './lab.ts';
import { labelOf } from './names.ts';

export interface SchemaOptions extends Options {
  names?: string[];
  /** Read the target, and not what the migrations produce. */
  live?: boolean;
  data?: boolean;
}

type Reader<T> = (database: SharedDatabase, catalog: Catalog, dialect: SchemaDialect) => Promise<T>;

/** SQL that builds what the migrations produce. */
export function schema(options: SchemaOptions = {}): Promise<string> {
  return withSchema(options, async (database, catalog, dialect) => {
    const session = await database.session();
    if (options.live) await requireWhole(session, catalog, dialect, options);
    return dialect.dump(session, catalog, !!options.data);
  });
}

/** A definition that is hidden is an error. That whole objects may be hidden is a warning, since there may be none. */
export async function requireWhole(
  session: Session,
  catalog: Catalog,
  dialect: SchemaDialect,
  { onEvent }: Options,
): Promise<void> {
  const labels = [...catalog.values()].filter(({ notes }) => notes.unreadable).map(labelOf);
  if (labels.length > 0) {
    const hint = 'connect as the definer, or as an account that may read it';
    throw new GomisqlError('unknown', `this user may not read the definition of ${listNames(labels)}`, { hint });
  }
  const kinds = (await dialect.hiddenKinds?.(session)) ?? [];
  const message = `this user lacks privileges on the whole database, so ${kinds.join(' and ')} may be left out`;
  if (kinds.length > 0) onEvent?.({ type: 'warning', problem: { message } });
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
