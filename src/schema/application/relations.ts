import type { Facts } from '../../client/dialect.ts';
import type { Options } from '../../engine/options.ts';
import { usageError } from '../../errors.ts';
import { didYouMean } from '../../migration/names.ts';
import { columnsByTable, objectsOf, readCatalog, type SchemaObject } from '../catalog.ts';
import type { SchemaDialect } from '../dialect.ts';
import { BOOKKEEPING } from '../diff.ts';
import { ownerOf, pathOf } from '../names.ts';
import { withSchema } from '../print.ts';
import type { Shape } from './values.ts';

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
): Promise<{ relations: Relation[]; dialect: SchemaDialect; facts: Facts }> {
  return withSchema({ ...options, live: !options.fromMigrations }, async (database, plain, dialect) => {
    const { viewColumns, currentSchema, shapeOf } = dialect.values;
    const session = await database.session();
    const catalog = viewColumns ? await readCatalog(session, dialect, [viewColumns]) : plain;
    const home = await session.query(`SELECT ${currentSchema};\n`, 'read the schema');
    const allColumns = columnsByTable(catalog);
    const keyed = [...catalog.values()].filter(({ notes }) => notes.columns);
    const keys = new Map(
      keyed.map((key): [string, string[]] => [pathOf(ownerOf(key)), JSON.parse(key.notes.columns ?? '')]),
    );
    const relations = choose(objectsOf(catalog, 'table', 'view'), options, home).map((relation): Relation => {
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
    return { relations, dialect, facts: session.facts };
  });
}

function choose(all: SchemaObject[], { tables = [], schemas = [] }: RelationOptions, home: string): SchemaObject[] {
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
  const chosen = within.filter((object) =>
    tables.length > 0
      ? namesOf(object).some((name) => tables.includes(name))
      : !object.traits.bounds && !BOOKKEEPING.test(pathOf(object)),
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
