export type ObjectKind =
  | 'schema'
  | 'extension'
  | 'type'
  | 'sequence'
  | 'table'
  | 'column'
  | 'constraint'
  | 'index'
  | 'view'
  | 'routine'
  | 'trigger'
  | 'event'
  | 'policy'
  | 'grant'
  /** Any other kind, which its name then tells. */
  | 'object';

export interface ObjectName {
  kind: ObjectKind;
  /** Absent for the connection's current schema. */
  schema?: string;
  /** The table that it is part of. */
  table?: string;
  name: string;
}

export interface SchemaObject extends ObjectName {
  key: string;
  /** Without the empty ones. */
  traits: Record<string, string>;
  /**
   * `implicit` marks what exists only through something else, and `unreadable` what this user may not see whole.
   * `columns` is a JSON list on a primary key.
   */
  notes: Record<string, string>;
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
  traits: string[];
}

/** Reads all objects of one kind. Its fields are SQL expressions over `from`. */
export interface KindQuery {
  kind: ObjectKind;
  from: string;
  schema?: string;
  table?: string;
  name: string;
  /** The table that it comes and goes with, if that is not `table`. */
  owner?: string;
  /** What is compared. */
  traits: Record<string, string>;
  /** Compared like traits, and seldom set. */
  details?: Record<string, string>;
  /** Gives two spellings of a trait that mean the same one form. */
  canonical?(text: string): string;
  /** What is not compared. */
  notes?: Record<string, string>;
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

export function objectsOf(catalog: Catalog, ...kinds: ObjectKind[]): SchemaObject[] {
  return [...catalog.values()].filter(({ kind }) => kinds.includes(kind));
}

export type Row = (string | null)[];

export interface TableRows {
  table: SchemaObject;
  columns: SchemaObject[];
  count: number;
  /** Empty for a table too large to hold, which is compared by its count. */
  rows: Row[];
}
