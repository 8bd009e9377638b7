import type { Keys } from '../../client/keys.ts';
import { partOf } from '../../sql/cursor.ts';
import { placed } from './lookups.ts';
import { syntax } from './syntax.ts';

export const keys: Keys = {
  inspect({ table, column }) {
    const [name, key] = [table, column].map((each) => `lower(${syntax.literal(partOf(each) ?? '')})`);
    const ofTable = `lower(table_name) = ${name} AND ${placed(table.qualifier)}`;
    return `SELECT coalesce((SELECT CASE
  WHEN NOT EXISTS (SELECT 1 FROM duckdb_constraints() WHERE ${ofTable} AND constraint_type IN ('PRIMARY KEY', 'UNIQUE')
    AND len(constraint_column_names) = 1 AND lower(constraint_column_names[1]) = ${key})
  AND NOT EXISTS (SELECT 1 FROM duckdb_indexes() WHERE ${ofTable} AND is_unique
    AND lower(trim(expressions::varchar, '[]''"')) = ${key}) THEN 'not unique'
  WHEN regexp_matches(data_type, 'INT(EGER)?$|^DECIMAL[^[]*$') THEN 'number'
  WHEN data_type IN ('VARCHAR', 'UUID') THEN lower(data_type)
  ELSE data_type END FROM duckdb_columns WHERE ${ofTable} AND lower(column_name) = ${key}), 'none');\n`;
  },
  kinds: {
    number: (value) => `'n' || ${value}`,
    varchar: (value) => `'t' || hex(${value})`,
    uuid: (value) => `'b' || replace(${value}::varchar, '-', '')`,
  },
  text: ["decode(from_hex('", '', "'))"],
  // Only a plain string takes the type of what it is compared with.
  beforeBytes: '',
};
