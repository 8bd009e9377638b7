import type { ObjectKind, ObjectName } from '../../core/databases/lookups.ts';
import type { Notes, Trait, Traits } from './traits.ts';

/** Code that knows the kind of an object sees only the fields of that kind. */
export interface SchemaObject<Kind extends ObjectKind = ObjectKind> extends ObjectName {
  kind: Kind;
  key: string;
  /** Without the empty ones. */
  traits: Traits<Kind>;
  notes: Notes<Kind>;
  origins: KindQuery[];
  /** The keys of the objects that it cannot be without. Only `readDefinitions` fills this in, and the next. */
  uses?: string[];
  /** The keys of those that had better be made before it. */
  follows?: string[];
}

/** By key, and in an order in which they could be created. */
export type Catalog = Map<string, SchemaObject>;

export interface Change {
  /** The later of the two. */
  object: SchemaObject;
  before?: SchemaObject;
  after?: SchemaObject;
  /** The traits that differ, if it is in both. */
  traits: Trait[];
}

export type KindQuery = { [Kind in ObjectKind]: QueryOf<Kind> }[ObjectKind];

/** Reads all objects of one kind. Its fields are SQL expressions over `from`. */
export interface QueryOf<Kind extends ObjectKind> {
  kind: Kind;
  from: string;
  schema?: string;
  table?: string;
  name: string;
  /** The table that it comes and goes with, if that is not `table`. */
  owner?: string;
  /** What is compared. */
  traits: Traits<Kind>;
  /** Gives two spellings of a trait that mean the same one form. */
  canonical?(text: string): string;
  /** What is not compared. */
  notes?: Notes<Kind>;
  /** Whether a trait means the same in both, where its text cannot tell. */
  agrees?(trait: Trait, before: SchemaObject, after: SchemaObject): boolean;
  /** Where the dialect's lookup for this kind would not find the object. */
  source?(object: SchemaObject): string;
  /** Turns one row into the objects that it holds. */
  expand?(object: SchemaObject): SchemaObject[];
}

export const KIND_ORDER: ObjectKind[] = [
  'schema',
  'extension',
  'type',
  'sequence',
  'table',
  'column',
  'index',
  'constraint',
  'routine',
  'view',
  'trigger',
  'event',
  'object',
  'policy',
  'grant',
];

export function objectsOf<Kind extends ObjectKind>(catalog: Catalog, ...kinds: Kind[]): SchemaObject<Kind>[] {
  return [...catalog.values()].filter(({ kind }) => kinds.includes(kind as Kind)) as SchemaObject<Kind>[];
}

/** The traits that any of these has. */
export function traitsIn(...objects: SchemaObject[]): Trait[] {
  return [...new Set(objects.flatMap(({ traits }) => Object.keys(traits) as Trait[]))];
}

export type Row = (string | null)[];

export interface TableRows {
  table: SchemaObject;
  columns: SchemaObject[];
  count: number;
  /** Empty for a table too large to hold, which is compared by its count. */
  rows: Row[];
}
