// Files with `#Always: changed`.
import { describe, expect, test } from 'vitest';
import { dump, dumpForRestoreInPlace } from '../../support/dump.js';
import { migration, table, writeFiles } from '../../support/gomisql.js';
import { project, SETUPS, SETUPS_OF_TWO } from '../../support/project.js';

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

const changed = (deploy, needs) => migration({ header: '-- #Always: changed', needs, deploy });
const view = (name, select, more = '') => `DROP VIEW IF EXISTS ${name}${more};\nCREATE VIEW ${name} AS ${select};`;

describe.each(SETUPS)('%s with %s: an upgraded database ends as a new one', (kind, runner) => {
  const addColumn = (first = '') =>
    migration({
      needs: 't',
      deploy: `${first}ALTER TABLE t ADD COLUMN w integer;`,
      verify: 'SELECT w FROM t WHERE 1=0;',
    });
  const views = { t: table('t'), a: changed(view('a', 'SELECT * FROM t', kind === 'postgres' ? ' CASCADE' : ''), 't') };
  const UPGRADES = {
    'a new column': { wider: addColumn() },
    'a migration that drops the view': { wider: addColumn('DROP VIEW IF EXISTS b;\nDROP VIEW IF EXISTS a;\n') },
    'an edit of a file below it': { a: views.a.replace('SELECT *', 'SELECT id, 1 AS one') },
  };
  const viewsIn = (db) =>
    dump(db)
      .match(/^.*VIEW [^g]{0,9}\b[ab]\b[^;]*/gm)
      ?.map((sql) => sql.replaceAll(db.name, ''))
      .sort();

  test.each(Object.keys(UPGRADES))('after %s', async (name) => {
    const files = {
      ...views,
      b: changed(view('b', 'SELECT * FROM a'), 't'),
      other: changed(view('other', 'SELECT 1 AS n')),
    };
    const [upgraded, fresh] = [project(kind, files, runner), project(kind, { ...files, ...UPGRADES[name] })];
    await upgraded.ok('deploy');
    upgraded.write(UPGRADES[name]);
    expect(await upgraded.ok('deploy')).toMatch(/ran a\n(?:ran other\n)?ran b\n/);
    await fresh.ok('deploy');
    expect(viewsIn(fresh.db).length).toBeGreaterThan(1);
    expect([viewsIn(upgraded.db), await upgraded.ok('deploy')]).toEqual([viewsIn(fresh.db), '']);
  });

  test('also if the run stopped between the migration and the file', async () => {
    const { ok, exits, write, db, states } = project(kind, views, runner);
    await ok('deploy');
    write({ wider: addColumn('DROP VIEW a;\n'), zz: table('zz', { needs: 'wider', deploy: 'DROP TABLE typo;' }) });
    await exits(1, 'deploy');
    write({ zz: table('zz', { needs: 'wider' }) });
    expect([(await states()).a, await ok('deploy')]).toEqual(['pending', 'deployed zz\nran a\n']);
    db.sql('SELECT w FROM a;');
  });

  test('after a change that reaches it under another name, and after one that was made by hand', async () => {
    const { ok, write, db } = project(kind, { t: table('t'), a: changed(view('a', 'SELECT 1 AS n')) }, runner);
    await ok('deploy');
    write({ wider: addColumn() });
    expect(await ok('deploy')).toBe('deployed wider\nran a\n');
    write({ gone: migration({ header: '-- #Once:', deploy: 'DROP VIEW a;' }) });
    db.sql('DROP VIEW a;');
    await ok('mark', 'gone');
    expect(await ok('deploy')).toBe('ran a\n');
  });

  test('after an edit of a file that it reads, or a new value of a variable', async () => {
    const reads = `${{ postgres: '\\i', mysql: 'source' }[kind] ?? '.read'} a.inc`;
    const { ok, cwd, db, write } = project(kind, {}, runner);
    const deployWith = async (n, word) => {
      writeFiles(cwd, { 'a.inc': view('a', `SELECT ${n} AS n`), 'gomisql.toml': `[set]\nword = "${word}"\n` });
      write({ a: changed(reads), b: changed(view('b', "SELECT :'word' AS word")) });
      await ok('deploy');
      return db.sql('SELECT n, word FROM a, b;');
    };
    expect([await deployWith(1, 'x'), await deployWith(2, 'x'), await deployWith(2, 'y')]).toEqual([
      '1|x',
      '2|x',
      '2|y',
    ]);
    if (runner === 'node') expect(await ok('deploy')).toBe('');
  });
});
