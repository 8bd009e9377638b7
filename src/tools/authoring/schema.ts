import type { Session } from '../../core/client/session.ts';
import { sqlName } from '../../core/databases/lookups.ts';
import type { Options } from '../../core/engine/options.ts';
import { GomisqlError } from '../../core/errors.ts';
import { listNames } from '../../core/names.ts';
import { SERIES_LENGTH, seriesOf, withoutSeries } from '../../core/plan/counter.ts';
import { COUNTER } from '../../core/plan/receipt.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { type Catalog, objectsOf } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';
import { readWholeCatalog } from '../catalog/read.ts';
import { withSchema } from '../scratch/lend.ts';

export interface SchemaOptions extends Options {
  names?: string[];
  /** Read the target, and not what the migrations produce. */
  live?: boolean;
  data?: boolean;
}

/** SQL that builds what the migrations produce, with their receipts: a database loaded from it counts as deployed. */
export function schema(options: SchemaOptions = {}): Promise<string> {
  return withSchema({ ...options, withReceipts: true }, async (session, driver) => {
    const catalog = await readWholeCatalog(session, driver);
    if (options.live) await requireWhole(session, catalog, driver, options);
    // The counter's witnesses mean nothing in another database.
    const dump = (await driver.dump(session, catalog, !!options.data)).replace(
      /,\n *CONSTRAINT gomisql_witnesses .*\)\)/g,
      '',
    );
    return options.data ? dump : withCounter(dump, session, catalog, driver);
  });
}

/**
 * Receipts beside a counter without its row are stale. Its numbers are given in the series 0, so that databases with
 * the same history print the same.
 */
async function withCounter(
  dump: string,
  session: Session,
  catalog: Catalog,
  { syntax, catalog: reader }: SchemaDriver,
): Promise<string> {
  let text = dump;
  for (const counter of objectsOf(catalog, 'table').filter(({ name }) => name === COUNTER)) {
    // A dump that names schemas leaves no search path.
    const current = reader.schemaNamedFor && (await session.query('SELECT current_schema();\n', 'read the schema'));
    const table = sqlName({ ...counter, schema: counter.schema ?? current }, syntax);
    const numbers = await session.query(`SELECT number FROM ${table};\n`, `read ${COUNTER}`);
    for (const number of numbers.match(/\d+/g)?.map(Number) ?? [])
      text = `${withoutSeries(text, seriesOf(number))}\nINSERT INTO ${table} VALUES (${number % SERIES_LENGTH});\n`;
  }
  return text;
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
