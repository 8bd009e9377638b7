// Files with `#Always: changed`.
import { describe, expect, test } from 'vitest';
import { dumpForRestoreInPlace } from '../../support/dump.js';
import { migration, table } from '../../support/gomisql.js';
import { project, SETUPS_OF_TWO } from '../../support/project.js';

const seed = (sql) => migration({ header: '-- #Always: changed', needs: 'runs', deploy: sql });
const adding = (id, more = '') => seed(`INSERT INTO runs VALUES (${id});${more}`);

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  function seeded() {
    const made = project(kind, { runs: table('runs'), seed: adding(1) }, runner);
    return { ...made, runs: () => made.db.rows('SELECT id FROM runs ORDER BY id;').join() };
  }

  test('it runs when its SQL changes, and only then', async () => {
    const { ok, exits, write, states, runs } = seeded();
    expect([await ok('deploy'), await ok('deploy')]).toEqual(['deployed runs\nran seed\n', '']);
    write({ seed: seed('-- A remark.\nINSERT  INTO runs\nVALUES (1);'), more: table('more') });
    expect([await ok('deploy'), (await states()).seed]).toEqual(['deployed more\n', 'always']);
    write({ seed: adding(2) });
    await exits(1, 'list', '--check');
    expect([(await states()).seed, await ok('deploy'), await ok('deploy')]).toEqual(['pending', 'ran seed\n', '']);
    await ok('list', '--check');
    expect(runs()).toBe('1,2');
  });

  test('after a failure it runs again', async () => {
    const { ok, exits, write, db, runs } = seeded();
    await ok('deploy');
    write({
      seed: seed('DROP VIEW IF EXISTS v;\nCREATE VIEW v AS SELECT 1 AS n;\nINSERT INTO runs SELECT id FROM later;'),
    });
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer); INSERT INTO later VALUES (5);');
    expect([await ok('deploy'), await ok('deploy'), runs()]).toEqual(['ran seed\n', '', '1,5']);
  });

  test('so it does after a restore, and after what it depends on was reverted', async () => {
    const { ok, write, db, runs } = seeded();
    await ok('deploy');
    const backup = dumpForRestoreInPlace(db);
    write({ seed: adding(2), other: adding(3) });
    await ok('deploy');
    db.sql(backup);
    await ok('deploy');
    expect(runs()).toBe('1,2,3');
    await ok('revert', 'runs');
    expect(db.tables()).toEqual([]);
    await ok('deploy');
    expect(runs()).toBe('2,3');
  });

  test('mark and unmark say whether it has run', async () => {
    const { ok, write, runs } = seeded();
    await ok('deploy');
    write({ seed: adding(2) });
    await ok('mark', 'seed');
    expect(await ok('deploy')).toBe('');
    await ok('unmark', 'seed');
    expect([await ok('deploy'), runs()]).toEqual(['ran seed\n', '1,2']);
  });

  test.runIf(runner === 'node')('redo and --sql run it as deploy does', async () => {
    const { ok, db, runs } = seeded();
    db.sql(await ok('deploy', '--sql'));
    expect([await ok('deploy'), await ok('redo', 'runs'), await ok('deploy'), runs()]).toEqual([
      '',
      'reverted runs\ndeployed runs\nran seed\n',
      '',
      '1',
    ]);
    await ok('check');
    await ok('diff');
  });
});
