// The roles that a database's folder fills so that its schemas can be read, compared and written.

import type { Target } from '../../core/client/driver.ts';
import type { SessionSettings } from '../../core/client/endpoint.ts';
import type { Notice } from '../../core/client/framing.ts';
import type { ServerInfo } from '../../core/client/server-info.ts';
import type { Session } from '../../core/client/session.ts';
import type { Lookups, ObjectName } from '../../core/databases/lookups.ts';
import type { Problem } from '../../core/errors.ts';
import type { Section, Written } from '../../core/project/section.ts';
import type { Statement } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import type { Holds } from './holds.ts';
import type { Catalog, Change, KindQuery, SchemaObject, TableRows } from './model.ts';

export interface SchemaDriver {
  syntax: Syntax;
  lookups: Lookups;
  catalog: CatalogReader;
  scratch: ScratchMaker;
  hazards: Hazards;
  ddl: Ddl;
  rows: RowRules;
  /** SQL that builds the session's database anew. */
  dump(session: Session, catalog: Catalog, data: boolean): Promise<string>;
}

export interface CatalogReader {
  queries(info: ServerInfo): KindQuery[];
  /** A quicker script for a session that reads again and again. `test` is what keeps the names of `only`. */
  readPrepared?(session: Session, selectsWhere: (test?: string) => string[], only?: string[]): string | undefined;
  /** Adds the traits that only a query of the object itself shows. */
  complete?(session: Session, catalog: Catalog): Promise<void>;
  /** Conditions on its lookup that are true of an object, and that no version or setting answers differently. */
  factsOf(object: SchemaObject): string[];
  /** A condition that is true unless an object of this name is there, where one is shorter than its lookup. */
  lacks?(object: ObjectName): string | undefined;
  /** A Verify's test that a table has these columns with their types. Undefined if no type reads alike everywhere. */
  requireColumns(table: ObjectName, columns: SchemaObject[]): string | undefined;
  /** Where names go by a search path: the schema in which a Deploy puts an object, whatever that path is. */
  schemaNamedFor?(deploy: Written, object: ObjectName): string | undefined;
  /** An expression for a JSON array, on one line, of these as strings. */
  jsonArray(expressions: string[]): string;
  /** A column's value in a form that `jsonArray` keeps whole. */
  textOf(column: SchemaObject): string;
  /** The kinds of object that this user may be shown only some of. */
  hiddenKinds?(session: Session): Promise<string[]>;
}

/** What a scratch database must share with its target. */
export interface Likeness {
  /** Fixed when a database is made, such as its encoding. */
  database: SessionSettings;
  session: SessionSettings;
  /** What an administrator may have made before the first migration. */
  prerequisites: Prerequisite[];
}

export interface Prerequisite {
  type: 'role' | 'schema' | 'extension';
  name: string;
  /** A migration with one of these in it needs it. Absent if all do. */
  usedBy?: string[];
  /** Makes it, unless it is there. */
  sql: string;
}

/** How to make and remove databases on a server. */
export interface Server {
  create(name: string, like: Likeness): string;
  /** What each session of a scratch database must set, where the server's own are those of `host`. */
  parameters(like: Likeness, host: Likeness): SessionSettings;
  /** The settings that differ, and that only an administrator could change. */
  unmatched?(like: Likeness, host: Likeness): string[];
  drop(name: string): string;
  /** Prints the databases that have no connection, of those that this account may drop. */
  unused: string;
  /** Moves a connection there. */
  enter(name: string): string;
  /** The way out for a user who may not create databases. */
  grant: string;
  /** A role that cannot log in, by its name as SQL. Making one that is there must fail. */
  roles: { create(name: string): string; drop(name: string): string };
  /** Where a database can be made from another. */
  copies?: {
    /** Prints 1 if the server is on this machine. */
    isNear: string;
    /** Prints what follows the prefix in the names of this account's databases, the oldest first. */
    list(prefix: string): string;
    save(database: string, copy: string): string;
    restore(copy: string, database: string): string;
  };
}

export interface ScratchMaker {
  /** Only a database in a file may do without. */
  readLikeness?(session: Session): Promise<Likeness>;
  /** Present if a database can be copied whole, so that a history need not be replayed. */
  copies?: {
    /** Prints the version, and all else about the server and the account that can change what SQL builds. */
    identity: string;
    /** Matches SQL whose result depends on files, on other servers, or on the name of its database. */
    readsOutside: RegExp;
  };
  /** Absent where a database is a file. */
  server?: Server;
  /** Statements that make stand-ins for those of these `schema.name`s that are tables or functions of the target. */
  readStandIns?(session: Session, paths: string[]): Promise<[path: string, sql: string][]>;
  /** A target for a new database in this file. */
  inFile?(target: Target, file: string, like?: Likeness): Target;
}

export interface Blocking {
  /** Counted within the section. */
  line: number;
  table?: string;
  message: string;
  hint: string;
}

/** A scratch database, as a rehearsal uses it. */
export interface Stage {
  run(section: Section, onNotice?: (notice: Notice) => void): Promise<Problem | undefined>;
  borrow<T>(work: (session: Session) => Promise<T>): Promise<T>;
}

export interface Rehearsal {
  /** Why the Deploy failed. */
  problem?: Problem;
  blocking: Blocking[];
  /** It may have failed only because it was watched. */
  spoiled?: boolean;
}

/** The harm that a statement may do. */
export interface Hazards {
  /** It leaves the database that it runs in. */
  reachesOutside(statement: Statement): boolean;
  /** Matches each text that may do so in the values of an INSERT, which a statement does not hold. */
  outsideWords?: RegExp;
  changesServer(statement: Statement): boolean;
  /** It runs SQL that stands in strings. */
  runsStrings(statement: Statement): boolean;
  /** Lists the other databases that a qualified name can reach. */
  neighbours?: string;
  /** Runs a Deploy, and asks the server which of its statements would block writes to a table for long. */
  rehearse?(deploy: Section, stage: Stage): Promise<Rehearsal>;
}

/** Statements that belong in one file. */
export interface StatementSet {
  statements: string[];
  /** No other statement may share that file. */
  alone?: boolean;
  /** What must be the first and the last statement of that file. */
  setting?: [first: string, last: string];
  /** What a reviewer should know of it. */
  cautions?: string[];
  /** It has no form that blocks no writes, and a caution says so. */
  blocks?: boolean;
}

export interface WriteOptions {
  /** Asks for forms that block no writes. */
  online?: boolean;
  /** The names of what a real database has besides, and what `#Always` files make again. */
  remade?: string[];
}

export interface Ddl {
  /** Adds to a catalog what `write` needs and a comparison does not, such as what each object uses. */
  define(session: Session, catalog: Catalog): Promise<void>;
  /** Renames that move no data, and that come before `write`: of an index that is the same but for its name, say. */
  renames?(from: Catalog, to: Catalog): string[];
  /** The way from one catalog to the other, as far as it knows one. */
  write(from: Catalog, to: Catalog, options: WriteOptions): StatementSet[];
  /** Gives a table or a column the name and the schema of another, where RENAME alone would not. */
  rename?(object: SchemaObject, heir: SchemaObject, catalog: Catalog): string[] | undefined;
  /** Whether `write` follows the trait `column order`. */
  movesColumns?: boolean;
  /** What rights the only way to make this change takes away, such as `drops the grants on routine p`. */
  costsRights?(change: Change): string | undefined;
  /** A statement that `write` gave for a new object, as a person would write it: without the names that are chosen anyway. */
  simplify(sql: string): string;
  /** A dump of the schema, without what cannot be loaded again or would keep later lines from loading. */
  loadable?(dump: string): string;
  /** A name, with quotes only if it needs them. */
  spell(name: string): string;
  /** Statements that put the rows of these tables, in this order, into a new database. */
  seeds(session: Session, tables: TableRows[]): Promise<string[]>;
  /** Makes SQL that was written for a driver fit for the client. */
  delimit?(text: string): string;
}

/** A foreign key. */
export interface Link {
  /** Absent where it cannot be added to a table that is there. */
  constraint?: SchemaObject;
  /** The path of its own table. */
  table: string;
  parent: SchemaObject;
  pairs: [own: string, parents: string][];
}

/** What gives out ids: a sequence, or a table that counts by itself. */
export interface Counter {
  object: SchemaObject;
  /** The column that takes its numbers from that sequence. */
  column?: SchemaObject;
  next: bigint;
  setTo(next: bigint): string;
}

export interface IndexTest {
  object: SchemaObject;
  /** Fails or prints something if the index does not find the rows. */
  sql: string;
  /** Builds it from the rows, if nothing else may have. */
  refresh?: string;
}

/** What it takes to try a change on rows. These need a catalog with definitions, but for `holds`. */
export interface RowRules {
  holds(column: SchemaObject, catalog: Catalog): Holds;
  links(catalog: Catalog): Link[];
  counters(session: Session, catalog: Catalog): Promise<Counter[]>;
  /** The ids that rows have without a column for them, as if they had one. */
  rowIds?(catalog: Catalog): SchemaObject[];
  /** For the indexes that a change to something else can spoil. */
  indexTests?(catalog: Catalog): IndexTest[];
  /** A statement before an INSERT, and a clause in it, that make it take the ids that it is given. */
  beforeInserts?: string;
  overriding?: string;
  /** An array of one value. */
  listOf?(value: string, column: SchemaObject): string;
}
