import type { Name } from './cursor.ts';

/** One thing that a statement does to one object. */
export interface Effect {
  action: 'create' | 'alter' | 'drop' | 'rename' | 'insert' | 'update' | 'delete';
  /** In lower case: `table`, `column`, `index`, `constraint`, `view`, `function`, `role` and so on. */
  type: string;
  object: Name;
  /** The table that the object is part of. */
  table?: Name;
  newName?: Name;
  /** The columns that an update assigns. */
  columns?: string[];
  /** A column with a new type gets its values from an expression. */
  isComputed?: boolean;
  /** What kind of constraint it adds, or what it changes of a column. */
  detail?: 'check' | 'foreign key' | 'unique' | 'not valid' | 'using index' | 'type' | 'not null';
}

export const UNNAMED: Name = { name: '', written: [] };
