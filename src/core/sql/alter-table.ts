// The actions of ALTER, in the grammars of all dialects at once.
import type { Cursor, Name } from './cursor.ts';
import { type Effect, UNNAMED } from './effect.ts';
import type { TableChange, TablePartReader, TableWork } from './table-parts.ts';

const NOTHING: TableWork = { effects: [], changes: [] };

const asking = (change: TableChange): TableWork => ({ effects: [], changes: [change] });
const alteredColumn = (object: Name): Effect => ({ action: 'alter', type: 'column', object });

/** The cursor stands after the name of the object, which is of this type. */
export function readActions(cursor: Cursor, type: string, table: Name, parts: TablePartReader): TableWork {
  const itself: Effect = { action: 'alter', type, object: table };
  const hasParts = type === 'table' || type === 'view' || type === 'domain';
  const readOne = (action: Cursor): TableWork => {
    if (action.accept('RENAME')) return readRename(action, itself);
    if (action.accept('SET SCHEMA')) return { effects: [{ ...itself, action: 'rename' }], changes: [] };
    const { effects, changes } = hasParts ? readAction(action, parts) : NOTHING;
    return { effects: effects.length > 0 ? effects.map((effect) => ({ ...effect, table })) : [itself], changes };
  };
  return together(cursor.list().map(readOne));
}

export function together(works: TableWork[]): TableWork {
  return { effects: works.flatMap(({ effects }) => effects), changes: works.flatMap(({ changes }) => changes) };
}

function readAction(action: Cursor, parts: TablePartReader): TableWork {
  if (action.accept('ADD')) return readAdd(action, parts);
  if (action.accept('DROP')) return readDrop(action);
  if (action.accept('ALTER')) return action.sees('CONSTRAINT|INDEX|CHECK') ? NOTHING : readAlterColumn(action, parts);
  if (action.sees('MODIFY|CHANGE')) return readNewDefinition(action, parts);
  if (action.accept('VALIDATE CONSTRAINT')) return asking({ kind: 'validate', name: action.name() });
  if (action.accept('CONVERT TO'))
    return asking({ kind: 'character set', name: action.skip('CHARACTER SET', 'CHARSET').word() });
  const setsStorage = action.sees('FORCE|ENGINE|ROW_FORMAT') && !action.sees('FORCE ROW');
  return setsStorage || action.sees('SET TABLESPACE|LOGGED|UNLOGGED') ? asking({ kind: 'rebuild' }) : NOTHING;
}

function readAdd(action: Cursor, parts: TablePartReader): TableWork {
  if (action.sees('PARTITION') || action.sees('SYSTEM VERSIONING') || action.sees('PERIOD FOR')) return NOTHING;
  const isColumn = action.accept('COLUMN');
  if (action.skip('IF NOT EXISTS').accept('(')) return together(action.list().map((item) => parts.readItem(item)));
  return isColumn ? parts.readNewColumn(action) : parts.readItem(action);
}

function readDrop(action: Cursor): TableWork {
  if (action.sees('PRIMARY KEY'))
    return { effects: [{ action: 'drop', type: 'constraint', object: UNNAMED }], changes: [{ kind: 'rebuild' }] };
  if (action.sees('SYSTEM VERSIONING') || action.sees('DEFAULT|NOT')) return NOTHING;
  const type = typeOfPart(action);
  const old = action.skip('IF EXISTS').name();
  return {
    effects: [{ action: 'drop', type, object: old }],
    changes: type === 'column' ? [{ kind: 'drop column', old }] : [],
  };
}

function readAlterColumn(action: Cursor, parts: TablePartReader): TableWork {
  const name = action.skip('COLUMN', 'IF EXISTS').name();
  const effect = alteredColumn(name);
  if (action.sees('SET NOT NULL')) {
    const change: TableChange = { kind: 'rule', rule: { kind: 'not null', column: `${name.written}` } };
    return { effects: [{ ...effect, detail: 'not null' }], changes: [change] };
  }
  if (!action.skip('SET DATA').accept('TYPE')) return { effects: [effect], changes: [] };
  const type = parts.textOf(action.upTo('COLLATE|USING'));
  const using = action.seek('USING') ? parts.textOf(action.upTo()) : undefined;
  const change: TableChange = { kind: 'change column', old: name, column: { name, type }, using };
  return { effects: [{ ...effect, detail: 'type', isComputed: using !== undefined }], changes: [change] };
}

/** MODIFY gives a column a whole new definition, and CHANGE a new name too. */
function readNewDefinition(action: Cursor, parts: TablePartReader): TableWork {
  const oldName = action.word() === 'change' ? action.skip('COLUMN', 'IF EXISTS').name() : undefined;
  const { column, rules } = parts.readColumn(action.skip('COLUMN', 'IF EXISTS'));
  const old = oldName ?? column.name;
  const effects: Effect[] = [{ ...alteredColumn(old), detail: 'type' }];
  if (old.name !== column.name.name)
    effects.push({ action: 'rename', type: 'column', object: old, detail: 'type', newName: column.name });
  return { effects, changes: [{ kind: 'change column', old, column }, ...rules] };
}

function readRename(action: Cursor, itself: Effect): TableWork {
  const table = itself.object;
  if (action.accept('TO|AS') || !action.seesLater('TO'))
    return { effects: [{ ...itself, action: 'rename', newName: action.name() }], changes: [] };
  if (action.sees('VALUE'))
    return { effects: [{ action: 'rename', type: 'label', object: UNNAMED, table }], changes: [] };
  const type = typeOfPart(action);
  const old = action.skip('IF EXISTS').name();
  const name = action.skip('TO').name();
  return {
    effects: [{ action: 'rename', type, object: old, table, newName: name }],
    changes: type === 'column' ? [{ kind: 'rename column', old, name }] : [],
  };
}

function typeOfPart(action: Cursor): string {
  if (action.accept('CONSTRAINT|CHECK') || action.accept('FOREIGN KEY')) return 'constraint';
  // In PostgreSQL a column may be called key, index or partition.
  const rest = action.copy();
  if (rest.accept('INDEX|KEY|PARTITION') && (rest.isAtEnd || rest.sees('TO|CASCADE|RESTRICT'))) return 'column';
  if (action.accept('INDEX|KEY')) return 'index';
  if (action.accept('PARTITION')) return 'partition';
  action.skip('COLUMN|ATTRIBUTE');
  return 'column';
}
