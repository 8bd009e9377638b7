import type { Sessions } from '../../client/driver.ts';
import { usageError } from '../../errors.ts';
import { settingOf } from '../../sql/settings.ts';
import { statementsOf } from '../../sql/statement.ts';
import { droppingTemporary } from '../in-file.ts';
import { framing } from './framing.ts';
import { fileOf, OWN_ROW } from './launch.ts';
import { syntax } from './syntax.ts';

export const NAME_A_FILE = 'add -a app.db, or -u duckdb:app.db';
export const MOVES_SESSION = /search_path|\bUSE\b|\bSET\s+schema\b/i;

export const sessions: Sessions = {
  greeting: `.bail on\nSELECT version() || ' ' || coalesce(path, '') FROM ${OWN_ROW};\n`,
  readServerInfo(output) {
    const [, version = '', database = ''] = /(?:^|\n)(v\d\S*) ?(.*)$/s.exec(output) ?? [];
    return { id: '', database, version, bulk: false, backslashes: false };
  },
  screen({ info, target }) {
    // The client then opens an empty database, in which everything would look pending.
    if (!info.database && !fileOf(target)) throw usageError('no database file is named', NAME_A_FILE);
  },
  // Since 2.0 any error would end a transaction, even that of a Verify which finds no table.
  adaptTo: ({ version }) =>
    /^v[01]\./.test(version)
      ? ''
      : "SET default_transaction_invalidation_policy = 'SYNTACTIC_ERRORS_DO_NOT_INVALIDATE';\n",
  setParameters: (parameters) =>
    Object.entries(parameters)
      .map(([name, value]) => `SET ${name} = ${syntax.literal(value)};\n`)
      .join(''),
  // No statement waits, since no other process is there.
  lockTimeout: () => '',
  lockTimedOut: /Conflicting lock is held/,
  settings:
    "SELECT name, value FROM duckdb_settings() WHERE name IN ('search_path', 'TimeZone', 'default_collation');\n",
  listColumns: `SELECT concat(nullif(schema_name, current_schema()) || '.', table_name, '|', column_name)
  FROM duckdb_columns WHERE database_name = current_database();\n`,
  countTables: 'SELECT least(count(*), 2) FROM duckdb_tables() WHERE database_name = current_database();\n',
  undo({ statements }, start) {
    const names = new Set(statements.flatMap((statement) => settingOf(statement) ?? []));
    const again = [...statementsOf(start, syntax)].flatMap(([statement, { start: from, bodyEnd }]) =>
      names.has(settingOf(statement) ?? '') ? `${start.slice(from, bodyEnd)};\n` : [],
    );
    return [...Array.from(names, (name) => `RESET ${name};\n`), ...again, droppingTemporary(statements)].join('');
  },
  async tidy(session, { leavesSessionState, text }) {
    if (leavesSessionState !== 'yes') return { initAgain: false };
    const moved = MOVES_SESSION.test(text);
    const { output } = await session.send(`${framing.setup}SELECT table_name FROM duckdb_tables() WHERE temporary;\n`);
    const own = output.text.split('\n').filter((name) => name && text.toLowerCase().includes(name.toLowerCase()));
    const drops = own.map((name) => `DROP TABLE temp.${syntax.identifier(name)};\n`);
    const { error } = await session.send([...drops, moved ? 'RESET search_path;\n' : '']);
    return { error, initAgain: moved };
  },
};
