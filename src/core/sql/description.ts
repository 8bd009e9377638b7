// What one statement does. A reader must pick a kind before it can see any object, so it cannot overlook `opaque`.
import type { Effect } from './effect.ts';

export type Description =
  SchemaChange | RowChange | Query | TransactionControl | SessionChange | ClientCommand | Opaque;

export interface SchemaChange {
  kind: 'create' | 'alter' | 'drop' | 'rename' | 'grant';
  effects: Effect[];
  /** It drops, renames or revokes something. */
  removes: boolean;
  /** It may also take away objects that it does not name, as CASCADE and DROP SCHEMA do. */
  removesUnnamed: boolean;
  /** It is known to evaluate no expression and to change no row, whatever the tables hold. */
  runsNoCode: boolean;
  isTemporary: boolean;
  /** It works beside the writers of its table, in several transactions of its own. */
  isConcurrent: boolean;
  /** It says IF NOT EXISTS, so a second run is no error. */
  isConditional: boolean;
}

export interface RowChange {
  kind: 'rows';
  effects: Effect[];
  /** It deletes rows. */
  removes: boolean;
  /** It may also empty tables that it does not name. */
  removesUnnamed: boolean;
  /** It is an INSERT that changes no row which is there. */
  onlyAdds: boolean;
  /** It starts with WITH, whose queries may do more than `effects` says. */
  hasQueries: boolean;
}

/** A query may call functions, which may do anything. */
export interface Query {
  kind: 'query';
}

export interface TransactionControl {
  kind: 'transaction';
}

export interface SessionChange {
  kind: 'session';
  setsSearchPath: boolean;
}

/** A line for the client itself. */
export interface ClientCommand {
  kind: 'client';
  /** It only sets the text at which statements end. Any other command may do anything. */
  setsDelimiter: boolean;
}

/** A statement that gomisql cannot read. It gets the careful treatment. */
export interface Opaque {
  kind: 'opaque';
}

/** The objects that a statement names as changed. If it may run code, there may be others. */
export function namedEffects(does: Description): Effect[] {
  return 'effects' in does ? does.effects : [];
}

/** Whether it is known to evaluate no expression and to change no row. */
export function runsNoCode(does: Description): boolean {
  return 'runsNoCode' in does && does.runsNoCode;
}

/** Whether it may run code, and so change more than its effects say. */
export function mayRunCode(does: Description): boolean {
  switch (does.kind) {
    case 'opaque':
    case 'query':
      return true;
    case 'client':
      return !does.setsDelimiter;
    case 'rows':
      return does.hasQueries;
    case 'create':
    case 'alter':
    case 'drop':
    case 'rename':
    case 'grant':
    case 'transaction':
    case 'session':
      return false;
  }
}
