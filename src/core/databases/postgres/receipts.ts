import type { Place, ProgressSql, ReceiptStore } from '../../client/receipts.ts';
import { RECEIPT_PREFIX } from '../../plan/receipt.ts';
import type { Section } from '../../project/section.ts';
import { counter } from './counter.ts';
import { atHome, home } from './home.ts';
import { placedEffects } from './lookups.ts';
import { syntax } from './syntax.ts';

const { literal, identifier } = syntax;

const nameOf = ({ schema, object }: Place): string => `${schema ? identifier(schema) : ':"gomisql_home"'}.${object}`;
const textOf = (lines: string[]): string => literal(lines.join(' '));

const ANY_ABROAD = `
UNION ALL SELECT 'abroad' FROM home WHERE EXISTS (SELECT FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace
  WHERE typname ~ '^${RECEIPT_PREFIX}' AND nspname <> gomisql_home)`;

/** A domain, which every dump keeps and `\d` does not show. Its default is the text. */
export const receipts: ReceiptStore = {
  list: (anchors, schemas) => `WITH home AS (${home(anchors)})
SELECT CASE WHEN nspname = gomisql_home THEN 'here' ELSE encode(convert_to(nspname::text, 'UTF8'), 'hex') END
  || ' ' || typname || ' ' || coalesce(split_part(typdefault, '''', 2), '')
FROM home, pg_type JOIN pg_namespace n ON n.oid = typnamespace
WHERE typname ~ '^${RECEIPT_PREFIX}' AND nspname IN (${['gomisql_home', ...(schemas ?? []).map(literal)].join(', ')})${schemas ? '' : ANY_ABROAD}
UNION ALL SELECT 'hint the receipts are in the schema ' || gomisql_home || ', but the current schema is ' || current_schema()
  || '; if that is not meant, run with: --init ''SET search_path = ' || quote_ident(gomisql_home) || ''''
FROM home WHERE gomisql_home <> current_schema();\n`,
  locate: (anchors) => `\\if :{?gomisql_home}\n\\else\n${home(anchors)} \\gset\n\\endif\n`,
  schemasOf,
  create: (place, lines) => `CREATE DOMAIN ${nameOf(place)} AS text DEFAULT ${textOf(lines)};\n`,
  replace: (place, lines) => `ALTER DOMAIN ${nameOf(place)} SET DEFAULT ${textOf(lines)};\n`,
  remove: (place) => `DROP DOMAIN IF EXISTS ${nameOf(place)};\n`,
  table: (object) => nameOf({ object }),
  progress,
  grant: `SELECT format('name a schema of its own first in its search_path, or: GRANT CREATE ON SCHEMA %I TO %I;', coalesce(current_schema(), 'public'), current_user);\n`,
  counter,
};

/** A domain too, which no publication sends and no crash empties. An older gomisql may have left a table instead. */
function progress(object: string, number: string): ProgressSql {
  const name = nameOf({ object });
  const ifTable = (sql: string): string =>
    `SELECT format('${sql}', old) FROM to_regclass(${atHome(object)}) old WHERE old IS NOT NULL \\gexec\n`;
  const fill = (text: string): string => `ALTER DOMAIN ${name} SET DEFAULT '${number} ${text}';\n`;
  const drop = `${ifTable('DROP TABLE %s')}DROP DOMAIN IF EXISTS ${name};\n`;
  return {
    make: `${drop}CREATE DOMAIN ${name} AS text;\n`,
    fill,
    update: (text) => ifTable('DROP TABLE %1$s; CREATE DOMAIN %1$s AS text') + fill(text),
    read: `SELECT substring(typdefault FROM '^''${number} (.*)''') FROM pg_type
WHERE oid = to_regtype(${atHome(object)}) AND typtype = 'd';
${ifTable(`SELECT reached FROM %s WHERE number = ${number}`)}`,
    drop,
  };
}

/** None if anything goes to the current schema. */
function schemasOf(deploy: Section): string[] {
  const schemas = placedEffects(deploy).map(({ schema }) => schema ?? '');
  return schemas.includes('') ? [] : [...new Set(schemas)];
}
