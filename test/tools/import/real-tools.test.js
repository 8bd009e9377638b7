// Each real tool takes a database to every stopping point, and gomisql takes over from there.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { gomisql, writeFiles } from '../../support/gomisql.js';
import { IS_SYSTEM_SET } from '../../support/programs.js';
import { newDatabase } from '../../support/project.js';
import { HOMES, run, TOOLS } from './tools.js';

const CREATE = {
  up: 'CREATE TABLE prices (cents integer);\nCREATE TABLE spare (n integer);',
  down: 'DROP TABLE prices;\nDROP TABLE spare;',
};
const times = (factor, more) => ({
  up: `UPDATE prices SET cents = cents * ${factor};`,
  down: `UPDATE prices SET cents = cents / ${factor};`,
  ...more,
});
const HISTORY = [
  CREATE,
  times(100),
  {
    up: 'ALTER TABLE prices ADD COLUMN tax integer;\nUPDATE prices SET tax = cents + 1;',
    down: 'ALTER TABLE prices DROP COLUMN tax;',
  },
  { up: 'DROP TABLE spare;', down: 'CREATE TABLE spare (n integer);' },
  times(3),
];

function oldProject(name, kind, table) {
  const tool = TOOLS[name];
  const cwd = mkdtempSync(join(HOMES[tool.home ?? 'stable'], 'project-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const db = newDatabase(kind);
  const write = (steps, ...more) => writeFiles(cwd, tool.files(steps, db, table, ...more));
  const on = async (target, code, ...args) => {
    const result = await gomisql(['-u', target.url, ...args], { cwd });
    if (code !== undefined) expect(result.code, result.err + result.out).toBe(code);
    return result;
  };
  const migrate = (steps, ...more) => {
    write(steps, ...more);
    tool.migrate(cwd, db, table);
  };
  return { cwd, db, write, migrate, on, cents: () => db.sql('SELECT cents FROM prices;') };
}

/** The application's part of the database's own dump: its tables, with their rows. */
function applicationOf(db) {
  const statements = dump(db)
    .replace(/^(?:--|\/\*).*/gm, '')
    .split(/;\n/);
  return statements
    .map((text) => text.trim())
    .filter((text) => /^(?:CREATE TABLE|INSERT INTO) \S*\b(?:prices|spare)\b/.test(text));
}

const CASES = Object.entries(TOOLS).flatMap(([name, { kinds }]) =>
  kinds
    .filter((kind) => KINDS.includes(kind))
    .flatMap((kind) => [
      [name, kind, undefined],
      [name, kind, 'shop_versions'],
    ]),
);

// The tools' own drivers do not all reach the other servers, and old-tables.test.js reads the tables on those.
describe.runIf(IS_SYSTEM_SET)('beside the real tool', () => {
  test.each(CASES)('%s on %s, with the table %s', async (name, kind, table) => {
    const { db, migrate, on } = oldProject(name, kind, table);
    const copies = HISTORY.map((_, at) => {
      migrate(HISTORY.slice(0, at + 1));
      if (at === 0) db.sql('INSERT INTO prices VALUES (5);');
      const copy = newDatabase(kind);
      copy.sql(dump(db));
      return copy;
    });
    const twin = applicationOf(db);
    expect([twin.length, db.sql('SELECT * FROM prices;')]).toEqual([2, '1500|501']);
    const result = JSON.parse((await on(db, 0, 'import', 'old', '--json')).out);
    expect(result).toMatchObject({ format: TOOLS[name].format, imported: HISTORY.length });

    for (const [at, copy] of copies.entries()) {
      if (TOOLS[name].keepsRecordApart?.includes(kind)) {
        const before = dump(copy);
        expect((await on(copy, 1, 'deploy')).err).toContain('no table of the old tool says');
        expect(dump(copy)).toBe(before);
        await on(copy, 0, 'mark', ...result.once.filter((step) => step <= `m${at + 1}`));
      }
      await on(copy, 0, 'deploy');
      expect(applicationOf(copy), `after ${at + 1} steps`).toEqual(twin);
    }
  });

  test.each(['drizzle 0.x', 'postgrator'])(
    '%s: a merged step that it went past is neither run nor called deployed',
    async (name) => {
      const { db, migrate, on, cents } = oldProject(name, 'sqlite');
      const steps = [{ ...CREATE, second: 2 }, times(100, { second: 6, name: 'mine' })];
      migrate(steps.slice(0, 1));
      db.sql('INSERT INTO prices VALUES (5);');
      migrate(steps);
      migrate([...steps, times(3, { second: 4, name: 'merged' })]);
      expect(cents()).toBe('500');
      await on(db, 0, 'import', 'old');
      const { err } = await on(db, 1, 'deploy');
      expect([err, cents()]).toEqual([expect.stringContaining('has gone past it'), '500']);
      await on(db, 0, 'deploy', '--repair', /--repair (\S+)/.exec(err)[1]);
      expect(cents()).toBe('1500');
    },
  );

  test("Drizzle's files after `drizzle-kit up`, on a database whose table is still that of 0.x", async () => {
    const { cwd, db, on, cents } = oldProject('drizzle 0.x', 'sqlite');
    writeFiles(cwd, {
      'schema.js': 'export {};',
      'drizzle.config.js': `export default { dialect: 'sqlite', out: 'old', schema: 'schema.js', dbCredentials: { url: 'file:${db.file}' } };`,
    });
    for (const [at, { up }] of [{ up: 'CREATE TABLE prices (cents integer);' }, times(100), times(3)].entries()) {
      run(cwd, 'drizzle-kit', ['generate', '--custom', '--name', 'm']);
      writeFiles(cwd, { [`old/000${at}_m.sql`]: up });
      if (at < 2) run(cwd, 'drizzle-kit', ['migrate']);
      if (at === 0) db.sql('INSERT INTO prices VALUES (5);');
      // Each folder is named by its second.
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
    run(cwd, join(HOMES.next, 'node_modules/.bin/drizzle-kit'), ['up'], { TZ: 'Asia/Tokyo' });
    expect((await on(db, 0, 'import', 'old')).out).toContain('imported 3 migrations from drizzle');
    await on(db, 0, 'deploy');
    expect(cents()).toBe('1500');
  });

  test.runIf(KINDS.includes('postgres'))(
    "sqitch: another project's change of the same name says nothing of mine",
    async () => {
      const { db, migrate, write, on, cents } = oldProject('sqitch', 'postgres');
      migrate([CREATE], 'mine');
      db.sql('INSERT INTO prices VALUES (5);');
      migrate([{ up: 'CREATE TABLE theirs (n integer);', down: '', name: 'backfill' }], 'theirs');
      write([CREATE, times(100, { name: 'backfill' })], 'mine');
      await on(db, 0, 'import', 'old');
      await on(db, 0, 'deploy');
      expect(cents()).toBe('500');
    },
  );
});
