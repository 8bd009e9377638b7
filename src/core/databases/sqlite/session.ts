import type { Sessions } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';
import { usageError } from '../../errors.ts';
import { wordsOf } from '../../sql/mentions.ts';
import { droppingTemporary } from '../in-file.ts';
import { framing } from './framing.ts';
import { fileOf } from './launch.ts';
import { syntax } from './syntax.ts';
import { BEGIN_READING } from './transactions.ts';

/** The pragmas that last for a connection and change what a statement does to rows. Each starts off. */
const SWITCHES = `case_sensitive_like foreign_keys ignore_check_constraints legacy_alter_table query_only
  recursive_triggers reverse_unordered_selects writable_schema`.split(/\s+/);

export const sessions: Sessions = {
  defaults: '.timeout 5000\n',
  greeting: '.bail on\nPRAGMA database_list;\n',
  readServerInfo(output) {
    const database = /(?:^|\n)0\|main\|(.*?)(?:\n\d+\|.*)?$/s.exec(output)?.[1] ?? '';
    return { id: database, database, version: '', bulk: true, backslashes: false };
  },
  screen,
  setParameters: (parameters) =>
    Object.entries(parameters)
      .map(([name, value]) => `PRAGMA ${name} = ${syntax.literal(value)};\n`)
      .join(''),
  lockTimeout: (seconds) => `.timeout ${Math.round(seconds * 1000)}\n`,
  settings: 'PRAGMA foreign_keys;\nPRAGMA legacy_alter_table;\nPRAGMA recursive_triggers;\n',
  lockTimedOut: /^database is locked/,
  listColumns: `SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
  WHERE t.type = 'table' AND t.rootpage > 0;\n`,
  countTables: "SELECT min(count(*), 2) FROM sqlite_master WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_';\n",
  // The statement died with its client. Reading rolls back the journal that it left.
  cancel: () => BEGIN_READING,
  undo({ text, statements }, start) {
    const named = SWITCHES.filter((name) => new RegExp(String.raw`\b${name}\W?\s*[=(]`, 'i').test(text));
    const atStart = (name: string): string =>
      [...start.matchAll(new RegExp(String.raw`\b${name}\s*[=(]\s*'?(\w+)`, 'gi'))].at(-1)?.[1] ?? 'OFF';
    return named.map((name) => `PRAGMA ${name} = ${atStart(name)};\n`).join('') + droppingTemporary(statements);
  },
  async tidy(session, section) {
    if (section.leavesSessionState !== 'yes') return { initAgain: false };
    const words = new Set(wordsOf(section.text));
    const { output } = await session.send(`${framing.setup}SELECT type, name FROM temp.sqlite_master;\n`);
    const drops = [...output.text.matchAll(/^(\w+)\|(.*)/gm)]
      .filter(([, , name = '']) => wordsOf(name).every((word) => words.has(word)))
      .map(([, type, name = '']) => `DROP ${type} IF EXISTS temp.${syntax.identifier(name)};\n`);
    return { error: (await session.send(drops)).error, initAgain: false };
  },
};

export const NAME_A_FILE = 'add -a app.db, or -u sqlite:app.db';

/** Without a file sqlite3 opens an empty database, in which everything would look pending. */
function screen({ info, target }: Session): void {
  if (!info.database && !fileOf(target)) throw usageError('no database file is named', NAME_A_FILE);
}
