import type { DdlWriter } from '../../catalog/driver.ts';
import type { Change, SchemaObject } from '../../catalog/model.ts';
import { ownerOf, sqlName } from '../../catalog/names.ts';
import { createPolicy, restoreGrant } from './catalog/access.ts';
import { syntax } from './syntax.ts';

function undo(change: Change): string | undefined {
  const { object, before, after, traits } = change;
  if (object.kind === 'grant') return restoreGrant(change);
  if (!before) return drop(object);
  if (!after) return create(before);
  if (object.kind === 'column') return restoreColumn(before, traits);
  if (object.kind === 'table') return restoreTable(before, traits);
  if (object.kind === 'routine') return create(before);
  // Dropping a view that was replaced in place would lose its grants, also those that no migration knows of.
  if (object.kind === 'view' && !object.traits.materialized && before.notes.id === after.notes.id)
    return before.notes.shape === after.notes.shape
      ? create(before)?.replace('CREATE', 'CREATE OR REPLACE')
      : undefined;
  const again = create(before);
  return again && `${drop(after)}\n${again}`;
}

const alter = (object: SchemaObject): string => `ALTER TABLE ${sqlName(ownerOf(object), syntax)}`;
const keyword = ({ kind, traits }: SchemaObject): string =>
  `${traits.materialized ? 'MATERIALIZED ' : ''}${kind.toUpperCase()}`;

function drop(object: SchemaObject): string {
  const { kind, notes } = object;
  const name = syntax.identifier(object.name);
  if (kind === 'column' || kind === 'constraint') return `${alter(object)} DROP ${keyword(object)} ${name};`;
  if (kind === 'object') return `DROP ${notes.sql};`;
  if (kind === 'trigger' || kind === 'policy')
    return `DROP ${keyword(object)} ${name} ON ${sqlName(ownerOf(object), syntax)};`;
  return `DROP ${keyword(object)} ${notes.sql ?? sqlName(object, syntax)};`;
}

function create(object: SchemaObject): string | undefined {
  const { kind, name } = object;
  const definition = object.traits.definition?.trim().replace(/;$/, '');
  if (kind === 'constraint') return `${alter(object)} ADD CONSTRAINT ${syntax.identifier(name)} ${definition};`;
  const options = object.traits.options ? ` WITH (${object.traits.options})` : '';
  if (kind === 'policy') return createPolicy(object);
  if (kind === 'view') return `CREATE ${keyword(object)} ${sqlName(object, syntax)}${options} AS\n${definition};`;
  if (kind === 'schema' || kind === 'extension') return `CREATE ${keyword(object)} ${syntax.identifier(name)};`;
  return definition && `${definition};`;
}

function restoreTable(table: SchemaObject, changed: string[]): string | undefined {
  const { traits } = table;
  const actions: Record<string, string> = {
    'row security': `${traits['row security'] ? 'ENABLE' : 'DISABLE'} ROW LEVEL SECURITY`,
    'forced row security': `${traits['forced row security'] ? '' : 'NO '}FORCE ROW LEVEL SECURITY`,
    'replica identity': `REPLICA IDENTITY ${traits['replica identity'] ?? 'DEFAULT'}`,
  };
  if (!changed.every((trait) => actions[trait])) return undefined;
  return `${alter(table)} ${changed.map((trait) => actions[trait]).join(', ')};`;
}

function restoreColumn(column: SchemaObject, changed: string[]): string | undefined {
  const { type, nullable, default: value } = column.traits;
  const name = syntax.identifier(column.name);
  const actions: Record<string, string> = {
    type: `TYPE ${type} USING ${name}::${type}`,
    nullable: `${nullable === 'true' ? 'DROP' : 'SET'} NOT NULL`,
    default: value ? `SET DEFAULT ${value}` : 'DROP DEFAULT',
  };
  if (!changed.every((trait) => actions[trait])) return undefined;
  return `${alter(column)} ${changed.map((trait) => `ALTER COLUMN ${name} ${actions[trait]}`).join(', ')};`;
}

export const ddl: DdlWriter = {
  undo,
  dropTables: (names) => `DROP TABLE ${names.join(', ')};`,
};
