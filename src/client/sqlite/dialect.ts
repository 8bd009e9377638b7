import { wordsOf } from '../../migration/reach.ts';
import { sqliteSyntax } from '../../migration/syntax/sqlite.ts';
import { countLines } from '../../migration/text.ts';
import type { ClientError, Dialect, QueryResult } from '../dialect.ts';
import type { Session } from '../session.ts';
import { admin } from './admin.ts';
import { LOGGED, readErrors } from './errors.ts';
import { anchor, join, readUrl, screen, standIn, tryLock } from './file.ts';
import { lookups } from './lookups.ts';

/** Not -bail, with which some versions exit after a -cmd. The greeting turns it on. */
export const OPTIONS = ['-batch', '-init', '/dev/null'];

/** Newer clients give an error's result code only in their log. */
export const setup = `.output
.echo off
.changes off
.timer off
.stats off
.eqp off
.trace off
.headers off
.mode list
.separator | "\\n"
.nullvalue ""
.log stderr
`;

/** While another process holds the file, a stale schema would say "no such table". Reading it says "locked". */
const BEGIN_READING = 'BEGIN; SELECT 1 FROM sqlite_master WHERE 0;\n';

export const sqlite: Dialect = {
  syntax: sqliteSyntax,
  commands: ['sqlite3'],
  debianPackage: 'sqlite3',
  readUrl,
  setParameters: (parameters) =>
    Object.entries(parameters)
      .map(([name, value]) => `PRAGMA ${name} = ${sqliteSyntax.literal(value)};\n`)
      .join(''),
  // An interactive client would print prompts, and go on after errors.
  launch: ({ args }) => ({ args: [...OPTIONS, ...args.filter((arg) => !/^--?interactive$/.test(arg))] }),
  standIn,
  anchor,
  admin,

  setup,
  mark(head, tail) {
    const print = `.print "${head}\\${tail.charCodeAt(0).toString(8).padStart(3, '0')}${tail.slice(1)}"\n`;
    return `.output stderr\n${print}.output\n${print}`;
  },
  // After any error, `.bail on` ends the client at once.
  lenient: {
    on: '.bail off\n',
    off: '',
    // If an error has ended the transaction, the savepoint opens another.
    forGood: (statements) => statements.map((sql) => `SAVEPOINT gomisql_open;\n${sql}\n;\n`).join(''),
  },
  quit: '.quit\n',
  readErrors,
  noise: LOGGED,

  absent: /unable to open database file/,
  greeting: '.bail on\n.timeout 5000\nPRAGMA database_list;\n',
  readFacts(output) {
    const database = /(?:^|\n)0\|main\|(.*?)(?:\n\d+\|.*)?$/s.exec(output)?.[1] ?? '';
    return { id: database, database, version: '', bulk: true, backslashes: false };
  },
  screen,
  lockTimeout: (seconds) => `.timeout ${Math.round(seconds * 1000)}\n`,
  hasTables: "SELECT 1 FROM sqlite_master WHERE type = 'table' AND substr(name, 1, 7) <> 'sqlite_' LIMIT 1;\n",
  // The statement died with its client. Reading rolls back the journal that it left.
  cancel: () => BEGIN_READING,

  begin: 'BEGIN IMMEDIATE;\n',
  beginVerify: ({ queries, codes }) =>
    queries || codes.every((code) => /^(?:SELECT|PRAGMA|\.)/i.test(code)) ? BEGIN_READING : 'BEGIN IMMEDIATE;\n',
  transactionalDdl: true,
  assertIdle: 'BEGIN;\nROLLBACK;\n',
  async tidy(session, section) {
    if (section.residue !== 'session') return { initAgain: false };
    const words = new Set(wordsOf(section.text));
    const { output } = await session.send(`${setup}SELECT type, name FROM temp.sqlite_master;\n`);
    const drops = [...output.text.matchAll(/^(\w+)\|(.*)/gm)]
      .filter(([, , name = '']) => wordsOf(name).every((word) => words.has(word)))
      .map(([, type, name = '']) => `DROP ${type} IF EXISTS temp.${sqliteSyntax.identifier(name)};\n`);
    return { error: (await session.send(drops)).error, initAgain: false };
  },

  bulk,
  tryLock,
  join,
  concurrent: false,
  lookups,
  shell: async () => (await import('./shell.ts')).shell,
};

/** A SELECT cannot write here, so all share one transaction; rolling back to a savepoint would reload the schema. */
async function bulk(session: Session, groups: string[][], nested: boolean): Promise<QueryResult[] | ClientError> {
  const queries = groups.flat();
  let script = nested ? '\n' : BEGIN_READING;
  let line = 2;
  const firstLines = new Map<number | undefined, number>();
  for (const [index, sql] of queries.entries()) {
    firstLines.set(line, index);
    script += `${sql}\n;\n.print ${session.token}\n`;
    line += countLines(sql) + 3;
  }
  const { outputs, errors } = await session.send(nested ? script : `${script}ROLLBACK;\n`, { lenient: true, keep: 0 });
  const results: QueryResult[] = outputs.slice(0, -1).map((output) => ({ output }));
  for (const error of errors) {
    const result = results[firstLines.get(error.line) ?? -1];
    if (!result) return error;
    result.error = error;
  }
  return results;
}
