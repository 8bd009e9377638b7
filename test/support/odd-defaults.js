// Session defaults that few databases have, and a key whose text depends on them.

/** Only PostgreSQL keeps defaults for one database. The others get them by `--init`. */
export const ODD_INIT = {
  mysql: "SET time_zone = '+05:30', div_precision_increment = 1, group_concat_max_len = 4;",
  sqlite: 'PRAGMA reverse_unordered_selects = ON;',
  duckdb: "SET default_order = 'DESC';",
};

export function giveOddDefaults(db) {
  const settings = ["DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Kolkata'", 'extra_float_digits = -3'];
  if (db.kind === 'postgres') db.sql(settings.map((each) => `ALTER DATABASE ${db.name} SET ${each};`).join('\n'));
}

export const MOMENT = { postgres: 'timestamptz', mysql: 'datetime', sqlite: 'text', duckdb: 'varchar' };

export const nthMoment = (n) => `'${new Date(Date.UTC(2024, 2, 1, n)).toISOString().slice(0, 19).replace('T', ' ')}'`;
