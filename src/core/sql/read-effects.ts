import { readActions, together } from './alter-table.ts';
import { Cursor } from './cursor.ts';
import { type Effect, UNNAMED } from './effect.ts';
import { type TableChange, TablePartReader, type TableWork } from './table-parts.ts';
import type { Token } from './tokens.ts';

const MODIFIERS =
  'TEMP|TEMPORARY|UNLOGGED|GLOBAL|LOCAL|UNIQUE|FULLTEXT|SPATIAL|VECTOR|MATERIALIZED|RECURSIVE|VIRTUAL|FOREIGN|' +
  'CONSTRAINT|ONLINE|IGNORE|UNDO';
const ROW_MODIFIERS = 'LOW_PRIORITY|HIGH_PRIORITY|DELAYED|QUICK|IGNORE|ONLY|INTO|FROM|TABLE';
const PART_OF_TABLE = ['index', 'trigger', 'policy'];

/** What a statement says that it does. Whatever follows from that, as by a trigger or CASCADE, is not here. */
export function readEffects(sql: string, tokens: Token[]): Effect[] {
  const cursor = new Cursor(tokens);
  if (cursor.accept('CREATE')) return readDefinition(cursor, 'create');
  if (cursor.accept('DROP')) return readDefinition(cursor, 'drop');
  if (cursor.accept('ALTER')) return readAlter(cursor, new TablePartReader(sql)).effects;
  if (cursor.accept('RENAME TABLE|TABLES')) return cursor.skip('IF EXISTS').list().map(readRename);
  if (cursor.accept('COMMENT|GRANT|REVOKE')) return cursor.seek('ON') ? readSubject(cursor) : [];
  if (!cursor.sees('WITH')) return readRowChange(cursor);
  // Each change follows the parenthesis that opens a query of the WITH, or closes the last one.
  return tokens.flatMap((token, at) => (/^[()]$/.test(token.key) ? readRowChange(new Cursor(tokens, at + 1)) : []));
}

/** What ALTER, CREATE TABLE or CREATE INDEX asks of a table. A constraint by itself is read too. */
export function readTableChanges(sql: string, tokens: Token[]): TableChange[] {
  const cursor = new Cursor(tokens);
  const parts = new TablePartReader(sql);
  if (cursor.sees('CONSTRAINT|CHECK|UNIQUE|PRIMARY|FOREIGN')) return parts.readItem(cursor).changes;
  if (cursor.accept('ALTER')) return readAlter(cursor, parts).changes;
  if (!cursor.accept('CREATE')) return [];
  if (cursor.skip('OR REPLACE', 'UNLOGGED').accept('TABLE')) {
    cursor.skip('IF NOT EXISTS').name();
    return cursor.accept('(') ? together(cursor.list().map((item) => parts.readItem(item))).changes : [];
  }
  if (cursor.sees('INDEX') || cursor.sees('FULLTEXT|SPATIAL INDEX'))
    return [{ kind: 'index', isSpecial: !cursor.sees('INDEX') }];
  if (!cursor.accept('UNIQUE INDEX')) return [];
  const name = cursor.skip('CONCURRENTLY', 'IF NOT EXISTS').sees('ON') ? undefined : cursor.name().written.at(-1);
  return [{ kind: 'rule', rule: { ...parts.readUnique(cursor), name } }];
}

/** Steps over what may stand between the verb and the name, and gives the type of the object. */
function readType(cursor: Cursor): string {
  cursor.skip('OR REPLACE', MODIFIERS, 'ALGORITHM = UNDEFINED|MERGE|TEMPTABLE');
  if (cursor.accept('DEFINER =')) {
    cursor.word();
    if (cursor.accept('@')) cursor.word();
  }
  cursor.skip('( )', 'SQL SECURITY DEFINER|INVOKER');
  const isFunction = cursor.accept('AGGREGATE FUNCTION') || cursor.accept('MACRO TABLE') || cursor.accept('MACRO');
  const type = isFunction ? 'function' : cursor.word();
  cursor.skip('CONCURRENTLY|ONLY', 'IF EXISTS', 'IF NOT EXISTS');
  return type === 'tables' ? 'table' : type;
}

function readDefinition(cursor: Cursor, action: 'create' | 'drop'): Effect[] {
  const type = readType(cursor);
  const items = action === 'drop' ? cursor.list() : [cursor];
  return items.map((item) => {
    const object = item.sees('ON') ? UNNAMED : item.name();
    const table = PART_OF_TABLE.includes(type) && item.seek('ON') ? item.skip('ONLY').name() : undefined;
    return { action, type, object, table };
  });
}

function readAlter(cursor: Cursor, parts: TablePartReader): TableWork {
  const type = readType(cursor);
  const object = cursor.name();
  const table = PART_OF_TABLE.includes(type) && cursor.accept('ON') ? cursor.name() : undefined;
  // The arguments of a routine.
  if (cursor.accept('(')) cursor.list();
  if (cursor.accept('WAIT')) cursor.word();
  const { effects, changes } = readActions(cursor.skip(')', '*', 'NOWAIT'), type, object, parts);
  if (effects.length === 0) return { effects: [{ action: 'alter', type, object }], changes };
  return { effects: effects.map((effect) => ({ table, ...effect })), changes };
}

function readRename(item: Cursor): Effect {
  const object = item.name();
  return { action: 'rename', type: 'table', object, newName: item.skip('TO').name() };
}

/** The object that a comment or a grant is about. */
function readSubject(cursor: Cursor): Effect[] {
  const types =
    'TABLE|COLUMN|VIEW|INDEX|SEQUENCE|FUNCTION|PROCEDURE|TYPE|DOMAIN|TRIGGER|CONSTRAINT|SCHEMA|EXTENSION|' +
    'DATABASE|ROLE|TABLESPACE|PARAMETER';
  const type = cursor.skip('MATERIALIZED').sees(types) ? cursor.word() : 'table';
  return cursor.list('TO|FROM|IS').map((item) => {
    const object = item.name();
    const table =
      type === 'column' ? { name: object.qualifier ?? '', written: object.written.slice(0, -1) } : undefined;
    return { action: 'alter', type, object: table ? { ...object, qualifier: undefined } : object, table };
  });
}

function readRowChange(cursor: Cursor): Effect[] {
  const isFunctionCall = cursor.sees('INSERT|REPLACE|TRUNCATE (');
  if (isFunctionCall || !cursor.sees('INSERT|REPLACE|MERGE|COPY|UPDATE|DELETE|TRUNCATE')) return [];
  const verb = cursor.word();
  const replaces = verb === 'replace' || verb === 'merge' || cursor.sees('OR REPLACE');
  cursor.skip('OR REPLACE|IGNORE|ROLLBACK|ABORT|FAIL', ROW_MODIFIERS);
  if (verb === 'truncate')
    return cursor.list().map((item) => ({ action: 'delete', type: 'table', object: item.skip('ONLY').name() }));
  const table = { type: 'table', object: cursor.name() };
  if (verb === 'delete') return [{ ...table, action: 'delete' }];
  if (verb === 'copy' && !cursor.seek('FROM')) return [];
  if (verb !== 'update') return [{ ...table, action: replaces ? 'update' : 'insert' }];
  const assignments = cursor.seek('SET') ? cursor.list('WHERE|FROM|RETURNING|ORDER') : [];
  const columns = assignments.flatMap((item) =>
    (item.accept('(') ? item.list() : [item]).map((each) => each.name().name),
  );
  return [{ ...table, action: 'update', columns }];
}
