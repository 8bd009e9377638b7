import type { Keys } from '../../client/keys.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/** The types whose text reads back as the same value, whatever the settings of the two sessions. */
const KINDS = `CASE WHEN typname IN ('int2', 'int4', 'int8') THEN 'number'
    WHEN typname IN ('date', 'timestamp', 'timestamptz') THEN 'moment'
    WHEN typname IN ('text', 'varchar', 'bpchar', 'name', 'citext', 'uuid', 'bytea', 'numeric', 'inet', 'macaddr')
      OR typtype = 'e' THEN 'letters'
    ELSE format_type(base.oid, NULL) END`;

// A literal without a type takes that of the key.
const asText = (text: string): string => `'t' || encode(convert_to(${text}, getdatabaseencoding()), 'hex')`;

export const keys: Keys = {
  inspect: ({ table, column }) => `SELECT coalesce((SELECT CASE
    WHEN NOT EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisunique AND indisvalid AND indnkeyatts = 1
      AND indkey[0] = attnum AND indpred IS NULL) THEN 'not unique' ELSE ${KINDS} END
  FROM pg_attribute JOIN pg_type base
    ON base.oid = (SELECT coalesce(nullif(typbasetype, 0), oid) FROM pg_type WHERE oid = atttypid)
  WHERE attrelid = to_regclass(${literal(table.written.join('.'))})
    AND attname = (parse_ident(${literal(`${column.written}`)}))[1]), 'none');\n`,
  kinds: {
    number: (value) => `'n' || ${value}`,
    letters: (value) => asText(`${value}::text`),
    // JSON has ISO 8601 in any DateStyle, with an offset in place of a zone's name.
    moment: (value) => asText(`to_json(${value}) #>> '{}'`),
  },
  text: ["E'", '\\x', "'"],
};
