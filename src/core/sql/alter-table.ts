// The actions of ALTER TABLE, in the grammars of all dialects at once.
import type { Cursor, Name } from './cursor.ts';
import type { Effect } from './effect.ts';
import { UNNAMED } from './effect.ts';

export function readAlterTable(cursor: Cursor, type: string, table: Name): Effect[] {
  const itself: Effect = { action: 'alter', type, object: table };
  return cursor.list().flatMap((action): Effect[] => {
    if (action.accept('RENAME')) return [readRename(action, itself)];
    if (action.accept('SET SCHEMA')) return [{ ...itself, action: 'rename' }];
    const isTable = type === 'table' || type === 'view' || type === 'domain';
    const effects = isTable ? readAction(action) : [];
    return effects.length > 0 ? effects.map((effect) => ({ ...effect, table })) : [itself];
  });
}

function readAction(action: Cursor): Effect[] {
  if (action.accept('ADD')) return readAdd(action);
  if (action.accept('DROP')) return readDrop(action);
  const column = (): Effect => ({ action: 'alter', type: 'column', object: action.skip('COLUMN', 'IF EXISTS').name() });
  if (action.accept('MODIFY')) return [{ ...column(), detail: 'type' }];
  if (action.accept('CHANGE')) {
    const changed: Effect = { ...column(), detail: 'type' };
    const newName = action.name();
    return newName.name === changed.object.name ? [changed] : [changed, { ...changed, action: 'rename', newName }];
  }
  if (!action.accept('ALTER') || action.sees('CONSTRAINT|INDEX|CHECK')) return [];
  const altered = column();
  if (action.skip('SET DATA').sees('TYPE')) return [{ ...altered, detail: 'type' }];
  return [action.sees('SET NOT NULL') ? { ...altered, detail: 'not null' } : altered];
}

function readAdd(action: Cursor): Effect[] {
  const created = (type: string, object: Name): Effect => ({ action: 'create', type, object });
  const nameUnless = (next: string): Name => (action.skip('IF NOT EXISTS').sees(next) ? UNNAMED : action.name());
  const kinds = 'CHECK|FOREIGN|UNIQUE|PRIMARY|EXCLUDE';
  if (action.accept('FULLTEXT|SPATIAL|INDEX|KEY') || action.accept('UNIQUE INDEX|KEY'))
    return [created('index', action.skip('INDEX|KEY', 'IF NOT EXISTS').name())];
  if (action.accept('CONSTRAINT') || action.sees(kinds))
    return [{ ...created('constraint', nameUnless(kinds)), detail: kindOfConstraint(action) }];
  if (action.sees('PARTITION') || action.sees('SYSTEM VERSIONING') || action.sees('PERIOD FOR')) return [];
  action.skip('COLUMN', 'IF NOT EXISTS');
  return (action.accept('(') ? action.list() : [action]).map((column) => created('column', column.name()));
}

function kindOfConstraint(action: Cursor): Effect['detail'] {
  if (action.seesLater('NOT VALID')) return 'not valid';
  if (action.sees('CHECK')) return 'check';
  if (action.sees('FOREIGN')) return 'foreign key';
  if (!action.accept('UNIQUE') && !action.accept('PRIMARY KEY')) return undefined;
  return action.sees('USING INDEX') ? 'using index' : 'unique';
}

function readDrop(action: Cursor): Effect[] {
  if (action.sees('PRIMARY KEY')) return [{ action: 'drop', type: 'constraint', object: UNNAMED }];
  if (action.sees('SYSTEM VERSIONING') || action.sees('DEFAULT|NOT')) return [];
  const type = partType(action);
  return [{ action: 'drop', type, object: action.skip('IF EXISTS').name() }];
}

function readRename(action: Cursor, itself: Effect): Effect {
  if (action.accept('TO|AS') || !action.seesLater('TO')) return { ...itself, action: 'rename', newName: action.name() };
  if (action.sees('VALUE')) return { action: 'rename', type: 'label', object: UNNAMED, table: itself.object };
  const type = partType(action);
  const object = action.skip('IF EXISTS').name();
  return { action: 'rename', type, object, table: itself.object, newName: action.skip('TO').name() };
}

function partType(action: Cursor): string {
  if (action.accept('CONSTRAINT|CHECK') || action.accept('FOREIGN KEY')) return 'constraint';
  if (action.accept('INDEX|KEY')) return 'index';
  if (action.accept('PARTITION')) return 'partition';
  action.skip('COLUMN|ATTRIBUTE');
  return 'column';
}
