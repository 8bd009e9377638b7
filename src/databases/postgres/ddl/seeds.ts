import type { SchemaObject, TableRows } from '../../../catalog/model.ts';
import { queryRows } from '../../../catalog/read.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import type { Session } from '../../../client/session.ts';
import { catalog } from '../catalog/index.ts';
import { syntax } from '../syntax.ts';
import { spell } from './names.ts';

const COUNTERS = `SELECT json_build_array(format('%I.%I', schemaname, sequencename)::regclass::text, last_value::text)
FROM pg_sequences WHERE last_value IS NOT NULL AND schemaname !~ '^pg_' ORDER BY schemaname, sequencename;\n`;

function literalOf({ name, traits }: SchemaObject): string {
  const isPlain = /^(?:smallint|integer|bigint|boolean)$/.test(traits.type ?? '');
  return isPlain ? `coalesce(${spell(name)}::text, 'NULL')` : `quote_nullable(${spell(name)})`;
}

export async function seeds(session: Session, tables: TableRows[]): Promise<string[]> {
  const clause = (columns: SchemaObject[]): string =>
    columns.some(({ notes }) => notes.computed) ? ' OVERRIDING SYSTEM VALUE' : '';
  // A partition's rows come through its parent.
  const own = tables.filter(({ table }) => !table.traits.bounds);
  const inserts = await insertsOf(session, own, { spell, catalog, literalOf, clause });
  const counters = await queryRows(session, COUNTERS, 'read the sequences');
  return [...inserts, ...counters.map(([name, value]) => `SELECT setval(${syntax.literal(name ?? '')}, ${value});`)];
}
