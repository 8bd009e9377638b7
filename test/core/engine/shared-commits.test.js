// On an empty database several migrations share a commit. Whatever goes wrong there must end as it does with --isolate.
import { describe, expect, test } from 'vitest';
import { deploy } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const twoTables = 'CREATE TABLE b (id integer);\nCREATE TABLE c (id integer);';

/** Each stands between a and d, with what the run then deploys and the tables that it leaves. */
const TROUBLES = {
  'a Verify that an earlier Deploy has turned': [
    { b: table('b', { deploy: twoTables }), c: table('c', { deploy: 'CREATE TABLE c (id integer);' }) },
    { deployed: ['a', 'b', 'd'], tables: ['a', 'b', 'c', 'd'] },
  ],
  'a Verify that only a later Deploy turns': [
    { b: table('b', { verify: 'SELECT id FROM c WHERE 1=0;' }), c: table('c') },
    { kind: 'failed', deployed: ['a'], tables: ['a'] },
  ],
  'a broken Verify whose Deploy would run again': [
    { b: table('b', { deploy: 'ALTER TABLE a RENAME TO b;' }) },
    { kind: 'failed', deployed: ['a'], tables: ['a'] },
  ],
  'a Verify that is broken, and stays so': [
    { b: table('b', { needs: 'a', deploy: 'ALTER TABLE a RENAME TO b;' }) },
    { kind: 'failed', deployed: ['a', 'b', 'd'], tables: ['b', 'd'] },
  ],
  'a Verify that is broken, and that a later Deploy mends': [
    {
      b: table('b', { needs: 'a', deploy: 'ALTER TABLE a RENAME TO b;' }),
      c: table('c', { deploy: 'CREATE TABLE a (id integer);\nCREATE TABLE c (id integer);' }),
    },
    { deployed: ['a', 'b', 'c', 'd'], tables: ['a', 'b', 'c', 'd'] },
  ],
  'a Deploy that fails after one with a receipt': [
    {
      b: migration({ header: '-- #Once:', deploy: 'CREATE TABLE b (id integer);' }),
      c: table('c', { deploy: twoTables }),
    },
    { kind: 'failed', deployed: ['a', 'b'], tables: ['a', 'b', 'gomisql__counter'] },
  ],
};

describe.each(KINDS.filter((kind) => kind === 'sqlite' || kind === 'postgres'))('%s', (kind) => {
  async function outcomeOf(files, more) {
    const { db, options } = project(kind, { a: table('a'), ...files, d: table('d') });
    const events = [];
    const onEvent = ({ type, name }) => events.push(`${type} ${name}`);
    const result = await deploy({ ...options, onEvent, ...more }).catch((error) => error);
    return { kind: result.kind, message: result.message, deployed: result.deployed, tables: db.tables(), events };
  }

  test.each(Object.keys(TROUBLES))('%s', async (trouble) => {
    const [files, expected] = TROUBLES[trouble];
    const shared = await outcomeOf(files);
    expect(shared).toMatchObject({ kind: undefined, ...expected });
    const alone = await outcomeOf(files, { isolate: true });
    // Where the shared commit holds, all of its files are started before the first is done.
    if (trouble.includes('is broken')) for (const { events } of [shared, alone]) events.sort();
    expect(shared).toEqual(alone);
  });

  test('beside other tables, a Deploy that breaks a Verify is rolled back, though a later one would mend it', async () => {
    const [files] = TROUBLES['a Verify that is broken, and that a later Deploy mends'];
    const { db, options } = project(kind, { a: table('a'), ...files, d: table('d') });
    db.sql('CREATE TABLE used (id integer);');
    await expect(deploy(options)).rejects.toMatchObject({ kind: 'failed', deployed: ['a'] });
    expect(db.tables()).toEqual(['a', 'used']);
  });

  test('an abort before the commit leaves nothing', async () => {
    const stopper = new AbortController();
    const onEvent = ({ type }) => type === 'started' && stopper.abort();
    expect(await outcomeOf({}, { onEvent, signal: stopper.signal })).toMatchObject({ kind: 'aborted', tables: [] });
  });

  test('those after one that runs alone share a commit, and are sent once', async () => {
    const alone = table('a', { header: '-- #Transaction: off' });
    const { exits } = project(kind, { a: alone, b: table('b'), c: table('c') });
    const { err } = await exits(0, 'deploy', '-d');
    expect([err.match(/CREATE TABLE b/g).length, err.match(/^>>> COMMIT/gm).length]).toEqual([1, 1]);
  });
});

const failing = table('z', { deploy: 'CREATE TABLE z (id integer);\nCREATE TABLE z (id integer);' });

test.each([
  ['a default', "ALTER TABLE a ADD COLUMN n bigint DEFAULT nextval('s');"],
  ["a domain's default", 'ALTER TABLE a ADD COLUMN n numbered;'],
  ['a conversion', "ALTER TABLE a RENAME m TO n;\nALTER TABLE a ALTER n TYPE bigint USING nextval('s');"],
  ['a check', "ALTER TABLE a ADD COLUMN n bigint DEFAULT 1, ADD CHECK (nextval('s') > 0);"],
  [
    'an event trigger',
    'ALTER TABLE a ADD COLUMN n bigint DEFAULT 1;',
    'CREATE EVENT TRIGGER e ON ddl_command_end EXECUTE FUNCTION take();',
  ],
])('postgres: %s takes one number of a sequence, though a later file fails', async (_, change, more = '') => {
  const setup = `CREATE SEQUENCE s;\nCREATE DOMAIN numbered AS bigint DEFAULT nextval('s');
CREATE FUNCTION take() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN IF tg_tag = 'ALTER TABLE' THEN PERFORM nextval('s'); END IF; END $$;
CREATE TABLE a (id integer, m integer);\nINSERT INTO a VALUES (1);\n${more}`;
  const { db, exits } = project('postgres', {
    a: table('a', { deploy: setup }),
    b: migration({ deploy: change, verify: 'SELECT n FROM a WHERE 1=0;' }),
    z: failing,
  });
  await exits(1, 'deploy');
  expect([db.sql('SELECT n FROM a;'), db.sql('SELECT last_value FROM s;')]).toEqual(['1', '1']);
});

test.each([
  ['an insert', 'INSERT INTO child VALUES (7);'],
  ['a drop', 'DROP TABLE parent;'],
])('sqlite: a deferred key that %s breaks is found, though the next file would mend it', async (_, breaking) => {
  const tables = `CREATE TABLE parent (id integer PRIMARY KEY);
CREATE TABLE child (id integer REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
INSERT INTO parent VALUES (1);\nINSERT INTO child VALUES (1);`;
  const { db, exits } = project('sqlite', {
    a: migration({ deploy: tables, verify: 'SELECT id FROM child WHERE 1=0;' }),
    b: table('b', { deploy: `CREATE TABLE b (id integer);\n${breaking}` }),
    c: table('c', {
      deploy: `CREATE TABLE c (id integer);\nCREATE TABLE IF NOT EXISTS parent (id integer PRIMARY KEY);
INSERT OR IGNORE INTO parent VALUES (1), (7);`,
    }),
  });
  const { err } = await exits(1, '--init', 'PRAGMA foreign_keys = ON', 'deploy');
  expect([err, db.tables()]).toEqual([expect.stringMatching(/b failed.*FOREIGN KEY/s), ['child', 'parent']]);
});

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test.each([
    ['nothing', {}, {}],
    ['a dependent', {}, { needs: 'b' }],
    ['a receipt', { header: '-- #Once:' }, {}],
  ])('a seed that %s guards is broken on a new database, and does not run twice', async (guard, ofSeed, ofRename) => {
    const files = {
      a: table('a'),
      b: migration({ needs: 'a', deploy: 'INSERT INTO a VALUES (1);', verify: hasRow('a WHERE id = 1'), ...ofSeed }),
      c: migration({ needs: 'a', header: '-- #Once:', deploy: 'UPDATE a SET id = 2;', ...ofRename }),
    };
    const { db, exits } = project(kind, files, runner);
    expect((await exits(1, 'deploy')).err).toContain('broke the Verify of b');
    await exits(1, 'deploy');
    expect(db.sql('SELECT id FROM a;')).toBe(guard === 'a receipt' ? '2' : '1');
  });
});

test('sqlite: a break that is found at the end is not laid on a later file that only adds rows', async () => {
  const once = (deploy, verify) => migration({ needs: 'a', header: '-- #Once:', deploy, verify });
  const { exits } = project('sqlite', {
    a: table('a'),
    b: once('INSERT INTO a VALUES (1);', hasRow('a WHERE id = 1')),
    c: once('UPDATE a SET id = 2;'),
    d: once('INSERT INTO a VALUES (3);'),
  });
  expect((await exits(1, 'deploy')).err).toContain('deploying c broke the Verify of b');
});

test('postgres: a break that either of two files may have made is laid on neither', async () => {
  const index = migration({ needs: 'a', deploy: 'CREATE INDEX i ON a (id);', verify: "SELECT 'i'::regclass;" });
  const drop = table('c', {
    needs: 'b',
    deploy: 'ALTER TABLE a DROP id, ADD id integer; CREATE TABLE c (id integer);',
  });
  const again = table('d', { deploy: 'CREATE TABLE d (id integer);\nDROP TABLE IF EXISTS none CASCADE;' });
  const { exits } = project('postgres', { a: table('a'), b: index, c: drop, d: again });
  const { err } = await exits(1, 'deploy');
  expect(err).toMatch(/this run broke the Verify of b.*gomisql check/s);
  expect(err).not.toContain('d.sql');
});

test.each(['ADD n integer DEFAULT moves()', 'ADD CHECK (moves() = 1)', 'ALTER id TYPE bigint USING moves()'])(
  'postgres: what a function sets during %s does not reach the next file',
  async (action) => {
    const moves = `CREATE FUNCTION moves() RETURNS integer LANGUAGE sql
AS $$ SELECT 1 FROM set_config('application_name', 'moved', false) $$;`;
    const { db, ok } = project('postgres', {
      a: table('a', { deploy: `CREATE TABLE a (id integer);\nINSERT INTO a VALUES (1);\n${moves}` }),
      b: migration({ header: '-- #Once:', deploy: `ALTER TABLE a ${action};` }),
      c: table('c', { deploy: "CREATE TABLE c AS SELECT current_setting('application_name') AS id;" }),
    });
    await ok('deploy');
    expect(db.sql("SELECT count(*) FROM c WHERE id <> 'moved';")).toBe('1');
  },
);
