import type { Keys } from '../../client/keys.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

export const keys: Keys = {
  inspect: ({ table, column }) => `SELECT coalesce((SELECT CASE
    WHEN NOT EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisunique AND indisvalid AND indnkeyatts = 1
      AND indkey[0] = attnum AND indpred IS NULL) THEN 'not unique'
    WHEN atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype) THEN 'number' ELSE 'text' END
  FROM pg_attribute WHERE attrelid = to_regclass(${literal(table.written.join('.'))})
    AND attname = (parse_ident(${literal(`${column.written}`)}))[1]), 'none');\n`,
  kinds: {
    number: (value) => `'n' || ${value}`,
    // A literal without a type takes that of the key, so any type can go through its text.
    text: (value) => `'t' || encode(convert_to(${value}::text, getdatabaseencoding()), 'hex')`,
  },
  text: ["E'", '\\x', "'"],
};
