import type { ServerInfo } from '../../core/client/server-info.ts';
import type { Options } from '../../core/engine/options.ts';
import { usageError } from '../../core/errors.ts';
import { didYouMean } from '../../core/names.ts';
import { bookkeepingIn } from '../catalog/bookkeeping.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../catalog/model.ts';
import { ownerOf, pathOf } from '../catalog/names.ts';
import { columnsByTable, readCatalog } from '../catalog/read.ts';
import type { Shape } from '../catalog/values.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { withSchema } from '../scratch/lend.ts';

export interface RelationOptions extends Options {
  /** Only these tables and views. */
  tables?: string[];
  /** Only those in these schemas. */
  schemas?: string[];
  /** Read what the migrations produce, and not the target. */
  fromMigrations?: boolean;
}

export interface Column extends Shape {
  object: SchemaObject;
  name: string;
  nullable: boolean;
  /** An insert may leave it out. */
  optional: boolean;
  writable: boolean;
}

/** A table or a view, as an application sees it. */
export interface Relation {
  object: SchemaObject;
  columns: Column[];
  key: Column[];
}

export function readRelations(
  options: RelationOptions,
): Promise<{ relations: Relation[]; driver: ToolDriver; info: ServerInfo }> {
  return withSchema({ ...options, live: !options.fromMigrations }, async (session, driver) => {
    const { viewColumns, currentSchema, shapeOf } = driver.values;
    const catalog = await readCatalog(session, driver, viewColumns && [viewColumns]);
    const home = await session.query(`SELECT ${currentSchema};\n`, 'read the schema');
    const allColumns = columnsByTable(catalog);
    const keyed = [...catalog.values()].filter(({ notes }) => notes.columns);
    const keys = new Map(
      keyed.map((key): [string, string[]] => [pathOf(ownerOf(key)), JSON.parse(key.notes.columns ?? '')]),
    );
    const relations = choose(catalog, options, home).map((relation): Relation => {
      const key = keys.get(pathOf(relation)) ?? [];
      const columns = (allColumns.get(pathOf(relation)) ?? []).map((object): Column => {
        const { name, traits, notes } = object;
        const shape = shapeOf(object, catalog);
        const nullable =
          traits.nullable === 'true' && !key.includes(name) && !(shape.required && relation.kind === 'table');
        const optional = nullable || !!(traits.default || notes.automatic || shape.defaulted);
        return { ...shape, object, name, nullable, optional, writable: !notes.computed };
      });
      return {
        object: relation,
        columns,
        key: key.flatMap((name) => columns.filter((column) => column.name === name)),
      };
    });
    return { relations, driver, info: session.info };
  });
}

function choose(catalog: Catalog, { tables = [], schemas = [] }: RelationOptions, home: string): SchemaObject[] {
  const all = objectsOf(catalog, 'table', 'view');
  const namesOf = (object: SchemaObject): string[] => [
    pathOf(object),
    `${object.schema ?? home}.${object.name}`,
    ...(schemas.length > 0 ? [object.name] : []),
  ];
  const known = new Set(all.map(({ schema = home }) => schema));
  const strange = schemas.find((schema) => !known.has(schema));
  if (strange)
    throw usageError(
      `there is no table in a schema named ${strange}`,
      `these have tables: ${[...known].join(', ') || 'none'}`,
    );
  const within = all.filter(({ schema = home }) => schemas.length === 0 || schemas.includes(schema));
  const missing = tables.find((name) => !within.some((object) => namesOf(object).includes(name)));
  if (missing)
    throw usageError(
      `there is no table or view named ${missing}`,
      didYouMean(missing, within.map(pathOf)) ?? 'give --table once for each',
    );
  const isBookkeeping = bookkeepingIn(catalog);
  const chosen = within.filter((object) =>
    tables.length > 0
      ? namesOf(object).some((name) => tables.includes(name))
      : !object.traits.bounds && !isBookkeeping(object),
  );
  if (chosen.length > 0) return chosen;
  throw usageError('the database has no tables', 'deploy first, or add --from-migrations');
}

/** Gives out names, and numbers those that are taken. */
export function namer(): (wanted: string) => string {
  const taken = new Set<string>();
  return (wanted) => {
    let name = wanted;
    for (let number = 2; taken.has(name); number++) name = `${wanted}_${number}`;
    taken.add(name);
    return name;
  };
}
