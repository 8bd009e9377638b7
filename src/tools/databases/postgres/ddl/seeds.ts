import type { Session } from '../../../../core/client/session.ts';
import type { SchemaObject, TableRows } from '../../../catalog/model.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import { catalog } from '../catalog/index.ts';
import { spell } from './names.ts';

function literalOf({ name, traits }: SchemaObject): string {
  const isPlain = /^(?:smallint|integer|bigint|boolean)$/.test(traits.type ?? '');
  return isPlain ? `coalesce(${spell(name)}::text, 'NULL')` : `quote_nullable(${spell(name)})`;
}

export function seeds(session: Session, tables: TableRows[]): Promise<string[]> {
  const clause = (columns: SchemaObject[]): string =>
    columns.some(({ notes }) => notes.computed) ? ' OVERRIDING SYSTEM VALUE' : '';
  // A partition's rows come through its parent, and those of a table that inherits do not.
  const own = tables.filter(({ table }) => !table.traits.bounds);
  const only = ({ traits }: SchemaObject): string => (traits.partitioning ? '' : 'ONLY ');
  return insertsOf(session, own, { spell, catalog, literalOf, clause, only });
}
