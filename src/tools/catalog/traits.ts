// What the catalog knows of each kind of object. A database reads those fields that it has, and all values are text.
import type { ObjectKind } from '../../core/databases/lookups.ts';

/** How a table or a materialized view is stored. */
type Storage = 'options' | 'toast options' | 'access method' | 'tablespace' | 'clustered on';

/** What is compared. */
export interface TraitsByKind {
  schema: 'comment';
  extension: 'schema';
  type:
    | 'labels'
    | 'base'
    | 'default'
    | 'required'
    | 'checks'
    | 'names of checks'
    | 'fields'
    | 'range'
    | 'collation'
    | 'comment';
  sequence:
    | 'type'
    | 'start'
    | 'step'
    | 'range'
    | 'cycles'
    | 'cache'
    | 'settings'
    | 'persistence'
    | 'owned by'
    | 'comment';
  table:
    | Storage
    | 'type'
    | 'engine'
    | 'collation'
    | 'persistence'
    | 'partitioning'
    | 'partitions'
    | 'bounds'
    | 'parents'
    | 'server'
    | 'row security'
    | 'forced row security'
    | 'replica identity'
    | 'rules'
    | 'column order'
    | 'definition'
    | 'autoincrement'
    | 'strict'
    | 'without rowid'
    | 'clauses'
    | 'comment';
  column:
    | 'type'
    | 'nullable'
    | 'default'
    | 'generated'
    | 'extra'
    | 'collation'
    | 'srid'
    | 'storage'
    | 'compression'
    | 'statistics'
    | 'options'
    | 'rare letters'
    | 'comment';
  constraint:
    | 'definition'
    | 'columns'
    | 'references'
    | 'to'
    | 'on delete'
    | 'on update'
    | 'enforced'
    | 'options'
    | 'rare letters'
    | 'comment';
  index:
    | 'definition'
    | 'columns'
    | 'type'
    | 'hidden'
    | 'invalid'
    | 'tablespace'
    | 'statistics'
    | 'rare letters'
    | 'comment';
  view:
    | Storage
    | 'definition'
    | 'materialized'
    | 'security'
    | 'check option'
    | 'algorithm'
    | 'rules'
    | 'rare letters'
    | 'comment';
  routine:
    | 'definition'
    | 'aggregate'
    | 'returns'
    | 'parameters'
    | 'modes'
    | 'security'
    | 'deterministic'
    | 'access'
    | 'sql_mode'
    | 'rare letters'
    | 'comment';
  trigger: 'definition' | 'fires' | 'follows' | 'enabled' | 'sql_mode' | 'rare letters' | 'comment';
  event:
    | 'definition'
    | 'schedule'
    | 'starts'
    | 'ends'
    | 'status'
    | 'on completion'
    | 'sql_mode'
    | 'rare letters'
    | 'comment';
  policy: 'kind' | 'command' | 'roles' | 'using' | 'check' | 'comment';
  grant: 'privileges';
  /** Any other kind, which its name then tells. */
  object: 'settings' | 'comment';
}

/**
 * Notes are not compared. `implicit` marks what exists only through something else, and `unreadable` what this user may
 * not see whole. `sql` and `create` are what the server prints of it, and `address` is how PostgreSQL knows it.
 */
type Common = 'implicit' | 'unreadable' | 'sql' | 'create' | 'address';

/** `owner` is set on PostgreSQL. `keeper` is an owner or definer other than the account that reads the catalog. */
type Owned = Common | 'owner' | 'keeper';

export interface NotesByKind {
  schema: Common;
  extension: Common | 'here';
  type: Common | 'variety';
  sequence: Common | 'column';
  /** The rows of one that is `remote` are kept elsewhere. */
  table: Owned | 'remote' | 'rules' | 'usualCollation';
  /** No value can be given to one that is `computed`, and one that is `automatic` counts by itself. */
  column: Common | 'position' | 'computed' | 'automatic' | 'volatile' | 'builtin' | 'sequence' | 'misprinted';
  /** `columns` is a JSON list on a primary key, and `link` a ForeignKey as JSON. */
  constraint: Common | 'columns' | 'list' | 'from' | 'parent' | 'text' | 'link';
  index: Common | 'columns';
  /** `written` is the user's own wording. */
  view: Owned | 'shape' | 'rules' | 'written';
  routine: Owned | 'variety' | 'keyword' | 'mode' | 'replaceable';
  trigger: Owned | 'position' | 'mode';
  event: Owned | 'mode' | 'created';
  policy: Common;
  grant: Common | 'role' | 'target' | 'usually' | 'label' | 'secures';
  object: Common;
}

export type Trait = TraitsByKind[ObjectKind];

export type Traits<Kind extends ObjectKind = ObjectKind> = Partial<Record<TraitsByKind[Kind], string>>;
export type Notes<Kind extends ObjectKind = ObjectKind> = Partial<Record<NotesByKind[Kind], string>>;
