// Column types with values that are hard to keep. Written from the databases' manuals, apart from gomisql's own lists.

/** The first value is also the default. A type is changed mostly within its `group`. */
const type = (group, sql, values, indexable = true) => ({ group, sql, values, indexable });
const whole = (sql, least, most) => type('number', sql, ['1', least, most, '0']);
const RARE = "'😀ж'";
const texts = (room, first = RARE) => [first, `'${'x'.repeat(room)}'`, "''", "'07'", "'a '"];
const text = (sql, room, first) => type('text', sql, texts(Math.min(room, 400), first), room <= 100);
const moments = (sql, fraction) => type('time', sql, [`'2024-02-29 23:59:59${fraction}'`, "'1999-01-01 00:00:01'"]);

const NUMBERS = [
  whole('smallint', '-32768', '32767'),
  whole('integer', '-2147483648', '2147483647'),
  whole('bigint', '-9223372036854775807', '9223372036854775807'),
  type('number', 'decimal(6,2)', ['1.25', '9999.99', '-9999.99', '0.01']),
  type('number', 'decimal(6,4)', ['1.2345', '99.9999', '-0.0001']),
  type('number', 'decimal(12,4)', ['1.2345', '99999999.9999', '-0.0001']),
  type('number', 'decimal(10,0)', ['7', '9999999999']),
  type('number', 'double precision', ['0.5', '0.30000000000000004', '1e300', '9007199254740992']),
];
const TEXTS = [text('varchar(5)', 5), text('varchar(40)', 40), text('char(3)', 3), text('text', 400)];
const DATE = type('time', 'date', ["'2024-02-29'", "'1970-01-02'"]);

export const TYPES = {
  duckdb: [
    ...NUMBERS,
    ...TEXTS,
    DATE,
    whole('uinteger', '0', '4294967295'),
    type('number', 'real', ['0.5', '1234567', '0.1', '3.4e38']),
    type('text', 'text COLLATE nocase', texts(9)),
    type('text', "enum('sad', 'glad')", ["'sad'", "'glad'"]),
    moments('timestamp', '.987654'),
    moments('timestamp_s', ''),
    type('list', 'integer[]', ["'[1,NULL]'", "'[2147483647]'", "'[]'"], false),
    type('list', 'bigint[]', ["'[1]'", "'[9223372036854775807]'"], false),
  ],
  sqlite: [
    ...NUMBERS,
    ...TEXTS,
    DATE,
    // SQLite lets any column hold anything.
    type('number', 'numeric', ['1', "'x'", '1.5', "x'00ff'"]),
    type('number', 'real', ['0.5', '1e300', '3']),
    type('text', 'text COLLATE NOCASE', ["'A'", "'a'", "'1.0'"]),
    type('text', 'blob', ["x'00ff'", "'007'", '1.0', '7']),
  ],
  postgres: [
    ...NUMBERS,
    ...TEXTS,
    DATE,
    type('number', 'numeric', ['1.5', '0.000000000000000000001', '123456789012345678901234567890']),
    type('number', 'real', ['0.5', '1234567', '0.1', '3.4e38']),
    type('number', 'amount', ['1.25', '-0.01', '7']),
    type('text', 'text COLLATE "C"', texts(9)),
    type('text', 'mood', ["'sad'", "'glad'"]),
    moments('timestamp', '.987654'),
    moments('timestamp(0)', ''),
    moments('timestamptz(3)', '.987'),
    type('json', 'json', [`'{"b": 1,  "a": 2}'`, `'{"a": 1, "a": 2}'`], false),
    type('json', 'jsonb', [`'{"a": 1.50}'`, "'null'"]),
    type('list', 'integer[]', ["'{1,NULL}'", "'{2147483647}'", "'{}'"]),
    type('list', 'bigint[]', ["'{1}'", "'{9223372036854775807}'"]),
    type('list', 'numeric(4,1)[]', ["'{1.5}'", "'{-999.9,0}'"]),
  ],
  mysql: [
    ...NUMBERS,
    ...TEXTS,
    DATE,
    whole('int unsigned', '0', '4294967295'),
    whole('bigint unsigned', '0', '18446744073709551615'),
    type('number', 'float', ['0.5', '1234567', '0.1', '3.4e38']),
    text('longtext', 400),
    text('varchar(40) CHARACTER SET latin1', 40, "'ü'"),
    text('varchar(40) CHARACTER SET utf8mb3', 40, "'ж'"),
    text('varchar(40) COLLATE utf8mb4_bin', 40),
    type('text', 'varbinary(40)', ["'a'", "x'00ff'", "'a '"]),
    type('text', "enum('sad','glad')", ["'sad'", "'glad'"]),
    type('text', "enum('mad','glad','sad')", ["'mad'", "'sad'", "'glad'"]),
    moments('datetime(6)', '.987654'),
    moments('datetime(3)', '.987'),
    moments('datetime', ''),
  ],
};

/** A value as the bare client prints it, with nothing rounded or hidden. */
export function shown(kind, name, { sql }) {
  if (kind === 'sqlite') return `replace(quote(${name}), ' ', '_')`;
  if (kind === 'duckdb') return `to_json(${name}::text)`;
  if (kind === 'postgres') return `quote_nullable(${name}::text)`;
  if (sql === 'float') return `${name} + 0e0`;
  if (/char|text|enum/.test(sql)) return `hex(CONVERT(${name} USING utf8mb4))`;
  return /binary/.test(sql) ? `hex(${name})` : name;
}
