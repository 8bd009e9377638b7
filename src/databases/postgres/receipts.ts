import type { Place, ReceiptStore } from '../../client/receipts.ts';
import { RECEIPT_PREFIX } from '../../plan/receipt.ts';
import type { Section } from '../../project/section.ts';
import { placedEffects } from './lookups.ts';
import { syntax } from './syntax.ts';

const { literal, identifier } = syntax;

const nameOf = ({ schema, object }: Place): string => (schema ? `${identifier(schema)}.${object}` : object);
const textOf = (lines: string[]): string => literal(lines.join(' '));

/** A domain, which every dump keeps and `\d` does not show. Its default is the text. */
export const receipts: ReceiptStore = {
  list: (
    schemas,
  ) => `SELECT CASE WHEN nspname = current_schema() THEN 'here' ELSE encode(convert_to(nspname::text, 'UTF8'), 'hex') END
  || ' ' || typname || ' ' || coalesce(split_part(typdefault, '''', 2), '')
FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace
WHERE typname ~ '^${RECEIPT_PREFIX}' AND nspname IN (${['current_schema()', ...schemas.map(literal)].join(', ')});\n`,
  schemasOf,
  wraps: false,
  create: (place, lines) => `CREATE DOMAIN ${nameOf(place)} AS text DEFAULT ${textOf(lines)};\n`,
  replace: (place, lines) => `ALTER DOMAIN ${nameOf(place)} SET DEFAULT ${textOf(lines)};\n`,
  remove: (place) => `DROP DOMAIN IF EXISTS ${nameOf(place)};\n`,
};

/** None if anything goes to the current schema: such a Deploy runs once for each tenant. */
function schemasOf(deploy: Section): string[] {
  const schemas = placedEffects(deploy).map(({ schema }) => schema ?? '');
  return schemas.includes('') ? [] : [...new Set(schemas)];
}
