import type { Facts, Parameters } from '../client/dialect.ts';
import type { Lookups, ObjectKind, ObjectName } from '../client/lookups.ts';
import type { Session } from '../client/session.ts';
import type { Target } from '../client/target.ts';
import type { Syntax } from '../migration/syntax/syntax.ts';
import type { Values } from './application/values.ts';
import type { Catalog, Change, SchemaObject } from './catalog.ts';

/** Reads all objects of one kind. Its fields are SQL expressions over `from`. */
export interface KindQuery {
  kind: ObjectKind;
  from: string;
  schema?: string;
  table?: string;
  name: string;
  /** What is compared. Each must also work over the object's source, so that a Verify can test it. */
  traits: Record<string, string>;
  /** What is not compared. */
  notes?: Record<string, string>;
  /** Where the dialect's lookup for this kind would not find the object or its traits. */
  source?(object: SchemaObject): string;
  /** The traits are aggregates. */
  grouped?: boolean;
  /** Turns one row into the objects that it holds. */
  expand?(object: SchemaObject): SchemaObject[];
}

/** Patterns for a statement's code. */
export interface Confinement {
  /** Reaches outside the database that it runs in. */
  outside: RegExp;
  /** Changes the whole server. */
  serverWide: RegExp;
  /** Runs SQL that stands in strings. */
  dynamic: RegExp;
  /** Lists the other databases that a qualified name can reach. */
  neighbours?: string;
}

export interface Hazard {
  code: string;
  table: string;
  message: string;
  hint: string;
}

/** What a scratch database must share with its target. */
export interface Likeness {
  /** Fixed when a database is made, such as its encoding. */
  database: Parameters;
  session: Parameters;
  /** The schemas of the search path, which somebody may have made beforehand. */
  schemas: string[];
}

/** How to make and remove databases on a server. */
export interface Server {
  create(name: string, like: Likeness): string;
  /** What each session of a scratch database must set, where the server's own are those of `host`. */
  parameters(like: Likeness, host: Likeness): Parameters;
  /** The settings that differ, and that only an administrator could change. */
  unmatched?(like: Likeness, host: Likeness): string[];
  drop(name: string): string;
  /** Moves a connection there. */
  enter(name: string): string;
  /** The way out for a user who may not create databases. */
  grant: string;
}

/** All that differs between databases when reading and writing schemas. */
export interface SchemaDialect {
  syntax: Syntax;
  lookups: Lookups;
  queries(facts: Facts): KindQuery[];
  values: Values;
  /** An expression for a JSON array, on one line, of these as strings. */
  jsonArray(expressions: string[]): string;
  /** A column's value in a form that `jsonArray` keeps whole. */
  textOf(column: SchemaObject): string;
  /** The function that finds a string in another. */
  position: string;
  readLikeness(session: Session): Promise<Likeness>;
  /** The kinds of object that this user may be shown only some of. */
  hiddenKinds?(session: Session): Promise<string[]>;
  /** Absent where a database is a file. */
  server?: Server;
  /** A target for a new database in this file. */
  inFile?(target: Target, file: string, like?: Likeness): Target;
  confinement: Confinement;
  /** Adds to the objects' notes whatever `undo` needs beyond the catalog. */
  define?(session: Session, catalog: Catalog): Promise<void>;
  /** A statement that takes a change back, if there is one. */
  undo(change: Change): string | undefined;
  /** Drops tables that may refer to each other. */
  dropTables?(names: string[]): string;
  /** SQL that builds the session's database anew. */
  dump(session: Session, catalog: Catalog, data: boolean): Promise<string>;
  /** Makes SQL that was written for a driver fit for the client. */
  delimit?(text: string): string;
  /** Statements that would block writes to a table for long. */
  hazards?(codes: string[], rewritten: ObjectName[]): Hazard[];
}
