import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../../support/databases.js';
import { hasRow, launch, migration, ROOT, table } from '../../support/gomisql.js';
import { project, tempFolder } from '../../support/project.js';
import { until } from '../../support/servers.js';

const column = (name, more) =>
  migration({
    deploy: `ALTER TABLE a ADD COLUMN ${name} integer;`,
    verify: `SELECT a.${name} FROM a;`,
    revert: `ALTER TABLE a DROP COLUMN ${name};`,
    ...more,
  });
const row = (id, more) =>
  migration({
    deploy: `INSERT INTO a (id) VALUES (${id});`,
    verify: hasRow(`a WHERE id = ${id}`),
    revert: `DELETE FROM a WHERE id = ${id};`,
    ...more,
  });

async function findingsOf({ run }, ...args) {
  const { out, code, err } = await run('check', '--json', ...args);
  const { findings: all, ...rest } = JSON.parse(out);
  expect(all, err).toBeDefined();
  // over-time.test.js has that one, which most files here would get.
  const findings = all.filter(({ rule }) => rule !== 'can-run-twice');
  return {
    code,
    ...rest,
    findings,
    brief: findings.map(({ migration, rule, object }) => [migration, rule, object].filter(Boolean).join(' ')),
  };
}

describe.each(KINDS)('%s', (kind) => {
  test('a sound folder has no findings, and the target is not touched', async () => {
    const { path, db, exits } = project(kind);
    cpSync(join(ROOT, 'migrations'), path, { recursive: true });
    expect(await exits(0, 'check', '--strict')).toMatchObject({ out: '', err: 'checked 7 migrations: no findings\n' });
    expect(db.file ? existsSync(db.file) : db.tables().length > 0).toBe(false);
  });

  test('it finds each planted fault of a Deploy, a Verify or a Revert', async () => {
    const made = project(kind, {
      a: table('a'),
      b: table('b', { deploy: 'CREATE TABLE b (id integer);\nDROP TABLE nothing;' }),
      b2: table('b2', { needs: 'b' }),
      c: table('c', { deploy: 'CREATE TABLE c (other integer);' }),
      d: table('d', { verify: "SELECT '#FAIL' WHERE 'd' <> 'd';" }),
      e: column('e', {
        needs: 'a',
        deploy: 'ALTER TABLE a ADD COLUMN e integer;\nALTER TABLE a ADD COLUMN f integer;',
        verify: 'SELECT a.e, a.f FROM a;',
      }),
      g: row(1, { needs: 'a' }),
      h: table('h', { needs: 'g e', deploy: 'CREATE TABLE h (id integer);\nUPDATE a SET e = 5;' }),
      i: table('i', { revert: 'DROP TABLE nothing;' }),
      j: table('j', { needs: 'i', deploy: 'ALTER TABLE i RENAME TO j;', revert: 'ALTER TABLE j RENAME TO i;' }),
    });
    const { code, brief, skipped, findings } = await findingsOf(made);
    expect(brief).toEqual([
      'b deploy-fails',
      'c verify-fails',
      'd verify-passes-early',
      'e revert-incomplete column a.f',
      'h revert-incomplete a.e',
      'i revert-incomplete',
      'j breaks-verify',
      'j breaks-code',
    ]);
    expect([code, skipped, findings[0].line, findings[6].hint]).toEqual([
      1,
      ['b2'],
      4,
      expect.stringContaining('take it out of that Verify\nor add: -- #Supersedes: i'),
    ]);
    made.write({
      h: table('h', {
        needs: 'g e',
        header: '-- #Ignore: a.e',
        deploy: 'CREATE TABLE h (id integer);\nUPDATE a SET e = 5;',
      }),
    });
    expect(await findingsOf(made, 'h')).toMatchObject({ code: 0, brief: [] });
  });

  test('it names a missing dependency, whether or not name order hides it', async () => {
    const { findings } = await findingsOf(
      project(kind, {
        a: table('a'),
        b: column('b'),
        c: column('c', { needs: 'a' }),
        d: row(1, { needs: 'a' }),
        e: row(2, { needs: 'a', deploy: 'INSERT INTO a (id) SELECT id + 1 FROM a WHERE id = 1;' }),
        f: table('f', { deploy: 'CREATE TABLE f AS SELECT id FROM z;' }),
        g: table('g', { deploy: 'CREATE TABLE g (id integer, FOREIGN KEY (id) REFERENCES c2 (id));' }),
        c2: table('c2', { deploy: 'CREATE TABLE c2 (id integer PRIMARY KEY);' }),
        h: row(3, { needs: 'a' }),
        z: table('z'),
      }),
    );
    expect(findings.map(({ migration, hint }) => `${migration} ${hint}`)).toEqual(
      [
        ['b', 'a'],
        ['e', 'd'],
        ['f', 'z'],
        ['g', 'c2'],
      ].map(([name, needs]) => `${name} add: -- #Dependencies: ${needs}`),
    );
  });

  test.runIf(kind !== 'duckdb')('warnings are errors with --strict, unless the file accepts them', async () => {
    const files = (accept) => ({
      a: table('a', {
        header: accept('unverified'),
        deploy: 'CREATE TABLE a (id integer, x integer);\nCREATE INDEX a_id ON a (id);',
      }),
      b: table('b', {
        header: accept('no-revert, data-loss, can-run-twice'),
        needs: 'a',
        deploy: 'CREATE TABLE b (id integer);\nALTER TABLE a DROP COLUMN x;',
        revert: '',
      }),
    });
    const made = project(
      kind,
      files(() => ''),
    );
    expect(await findingsOf(made)).toMatchObject({
      code: 0,
      brief: ['a unverified index a_id on a', 'b no-revert', 'b data-loss column a.x'],
    });
    expect((await made.exits(1, 'check', '--strict', '--format', 'github')).out).toMatch(
      /^::error file=migrations\/a\.sql,line=5,title=unverified::its Verify .*%0A/,
    );
    made.write(files((rules) => `-- #Accept: ${rules}`));
    await made.ok('check', '--strict');
  });

  test('SQL that would leave the scratch database is refused before any runs', async () => {
    const { db, write, exits } = project(kind);
    db.sql('CREATE TABLE precious (id integer);');
    const escapes = {
      duckdb: [
        `ATTACH '${db.file}' AS t;\nDROP TABLE t.precious;`,
        `.open ${db.file}\nDROP TABLE precious;`,
        `COPY (SELECT 1) TO '${db.file}';`,
      ],
      sqlite: [`ATTACH '${db.file}' AS t;\nDROP TABLE t.precious;`, `.open ${db.file}\nDROP TABLE precious;`],
      postgres: [
        `\\connect ${db.name}\nDROP TABLE precious;`,
        `ALTER DATABASE ${db.name} SET work_mem = '1MB';`,
        'DO $$ BEGIN CREATE ROLE x; END $$;',
      ],
      mysql: [
        `USE ${db.name};\nDROP TABLE precious;`,
        `DROP TABLE \`${db.name}\`.precious;`,
        `EXECUTE IMMEDIATE 'DROP TABLE ${db.name}.precious';`,
        'CREATE USER x;',
      ],
    }[kind];
    for (const deploy of escapes) {
      write({ a: table('a', { deploy }) });
      const { out, err } = await exits(1, 'check');
      expect(out + err).toMatch(/CREATE/.test(deploy) ? /changes-server/ : /refusing to run this SQL.*a\.sql:3/s);
    }
    if (db.createUser) db.sql(`${db.createUser('x', 'pw')} DROP USER x;`);
    expect(db.tables()).toEqual(['precious']);
  });

  test('the scratch database is removed after a signal', async () => {
    const { cwd, db, write } = project(kind);
    write({ a: table('a', { deploy: db.busy }) });
    const TMPDIR = tempFolder();
    const running = launch(['-u', db.url, 'check', '-d'], { cwd, env: { TMPDIR } });
    await until(() => running.printed.err.includes(db.busy), 'the Deploy');
    // Before its own, it may list those of other runs.
    const name = running.printed.err.match(/gomisql.scratch.[\w-]+/g).at(-1);
    const all = () => (db.file ? readdirSync(TMPDIR) : db.rows(db.listDatabases));
    expect(all()).toContain(name);
    running.child.kill('SIGTERM');
    expect((await running).code).toBe(143);
    expect(all()).not.toContain(name);
  });

  if (!SERVERS.includes(kind)) return;

  test('a user without the right is told the way out, and --scratch is one', async () => {
    const { db, raw, write } = project(kind, { a: table('a') });
    db.sql(db.createUser(db.name, 'pw') + db.grantAll(db.name));
    const weak = ['-u', db.tcpUrl(`${db.name}:pw`), 'check'];
    expect(await raw(weak)).toMatchObject({
      code: 3,
      err: expect.stringMatching(/cannot create a scratch database.*--scratch URL/s),
    });
    write({
      a: table('a', {
        deploy: `CREATE TABLE a (id integer);\nCREATE ROLE r${db.name};`,
        revert: `DROP TABLE a;\nDROP ROLE r${db.name};`,
      }),
    });
    expect((await raw([...weak, '--scratch', db.url])).code).toBe(0);
  });
});

test('on PostgreSQL a warning of blocking has the line and the safer form', async () => {
  const deploy = `CREATE TABLE b (id integer);\nCREATE INDEX ON b (id);
CREATE INDEX ON a (id);\nALTER TABLE a ADD CHECK (id > 0);\nALTER TABLE a ADD CHECK (id > 1) NOT VALID;\nALTER TABLE a ALTER id TYPE bigint;`;
  const b = table('b', { needs: 'a', header: '-- #Accept: no-revert', deploy, revert: '' });
  const { findings } = await findingsOf(project('postgres', { a: table('a'), b }));
  expect(findings.map(({ rule, line, hint }) => `${rule} ${line} ${hint}`)).toEqual([
    expect.stringMatching(/^blocking 7 .*CONCURRENTLY/),
    expect.stringMatching(/^blocking 8 .*NOT VALID/),
    expect.stringMatching(/^blocking 10 add a column of the new type/),
  ]);
});
