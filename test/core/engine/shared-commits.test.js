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
  'a Verify that is broken, though a later Deploy would mend it': [
    {
      b: table('b', { deploy: 'ALTER TABLE a RENAME TO b;' }),
      c: table('c', { deploy: 'CREATE TABLE a (id integer);\nCREATE TABLE c (id integer);' }),
    },
    { kind: 'failed', deployed: ['a'], tables: ['a'] },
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
    expect(shared).toEqual(await outcomeOf(files, { isolate: true }));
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
