// On an empty database several migrations share a commit. Whatever goes wrong there must end as it does with --isolate.
import { describe, expect, test } from 'vitest';
import { deploy } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { migration, table } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

const twoTables = 'CREATE TABLE b (id integer);\nCREATE TABLE c (id integer);';

/** Each stands between a and d, with what the run then deploys and the tables that it leaves. */
const TROUBLES = {
  'a Verify that an earlier Deploy has turned': [
    { b: table('b', { deploy: twoTables }), c: table('c', { deploy: 'CREATE TABLE never (id integer);' }) },
    { deployed: ['a', 'b', 'd'], tables: ['a', 'b', 'c', 'd'] },
  ],
  'a Verify that only a later Deploy turns': [
    { b: table('b', { verify: 'SELECT id FROM c WHERE 1=0;' }), c: table('c') },
    { kind: 'failed', deployed: ['a'], tables: ['a'] },
  ],
  'a Verify that is broken, and stays so': [
    { b: table('b', { deploy: 'ALTER TABLE a RENAME TO b;' }) },
    { kind: 'failed', deployed: ['a', 'b', 'd'], tables: ['b', 'd'] },
  ],
  'a Verify that is broken, and that a later Deploy mends': [
    {
      b: table('b', { deploy: 'ALTER TABLE a RENAME TO b;' }),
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
