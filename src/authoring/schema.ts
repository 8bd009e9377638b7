import type { SchemaDriver } from '../catalog/driver.ts';
import type { Catalog } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';
import { readWholeCatalog } from '../catalog/read.ts';
import type { Session } from '../client/session.ts';
import type { Options } from '../engine/options.ts';
import { withSchema } from '../engine/scratch.ts';
import { GomisqlError } from '../errors.ts';
import { listNames } from '../names.ts';

export interface SchemaOptions extends Options {
  names?: string[];
  /** Read the target, and not what the migrations produce. */
  live?: boolean;
  data?: boolean;
}

/** SQL that builds what the migrations produce, with their receipts: a database loaded from it counts as deployed. */
export function schema(options: SchemaOptions = {}): Promise<string> {
  return withSchema(options, async (session, driver) => {
    const catalog = await readWholeCatalog(session, driver);
    if (options.live) await requireWhole(session, catalog, driver, options);
    return driver.dump(session, catalog, !!options.data);
  });
}

/** A definition that is hidden is an error. That whole objects may be hidden is a warning, since there may be none. */
export async function requireWhole(
  session: Session,
  catalog: Catalog,
  driver: SchemaDriver,
  { onEvent }: Options,
): Promise<void> {
  const labels = [...catalog.values()].filter(({ notes }) => notes.unreadable).map(labelOf);
  if (labels.length > 0) {
    const hint = 'connect as the definer, or as an account that may read it';
    throw new GomisqlError('unknown', `this user may not read the definition of ${listNames(labels)}`, { hint });
  }
  const kinds = (await driver.catalog.hiddenKinds?.(session)) ?? [];
  const message = `this user lacks privileges on the whole database, so ${kinds.join(' and ')} may be left out`;
  if (kinds.length > 0) onEvent?.({ type: 'warning', problem: { message } });
}
