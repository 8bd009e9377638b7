import { describe, expect, test } from 'vitest';
import { SERVERS } from '../../support/databases.js';
import { table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';

const SAYS = {
  postgres: "DO $$ BEGIN RAISE NOTICE 'all is well'; RAISE WARNING 'look out'; END $$;",
  mysql: "DROP TABLE IF EXISTS `all is well`;\nSIGNAL SQLSTATE '01000' SET MESSAGE_TEXT = 'look out';",
};

describe.each(SETUPS.filter(([kind]) => SERVERS.includes(kind)))('%s with %s', (kind, runner) => {
  const talking = table('a', {
    deploy: `${SAYS[kind]}\nCREATE TABLE a (id integer);`,
    revert: `${SAYS[kind]}\nDROP TABLE a;`,
  });

  test("the server's messages go to stderr, and -q keeps the warnings", async () => {
    const { exits } = project(kind, { a: talking }, runner);
    expect(await exits(0, 'deploy')).toMatchObject({
      out: 'deployed a\n',
      err: expect.stringMatching(/^not[^\n]*all is well[^\n]*\nwarning[^\n]*look out[^\n]*\n$/i),
    });
    if (runner === 'node') expect((await exits(0, 'revert', 'a', '-q')).err).toMatch(/^warning: a: look out[^\n]*\n$/);
  });

  if (kind !== 'postgres') return;

  test('in German, a notice is no error, and an error is no notice', async () => {
    const { db, exits, write } = project(kind, { a: talking }, runner);
    db.sql(`ALTER DATABASE ${db.name} SET lc_messages = 'de_DE.UTF-8';`);
    expect(db.trySql('SELECT * FROM missing;').stderr).toContain('FEHLER');
    write({
      b: table('b', {
        deploy: `CREATE TABLE b (id integer CONSTRAINT ${'x'.repeat(70)} CHECK (true));\nDROP TABLE IF EXISTS x;`,
      }),
      c: table('c', {
        deploy: "CREATE TABLE c (id integer);\nDO $$ BEGIN RAISE 'no' USING ERRCODE = '01000'; END $$;",
      }),
    });
    expect(await exits(1, 'deploy')).toMatchObject({
      out: 'deployed a\ndeployed b\n',
      err: expect.stringContaining('look out'),
    });
    expect(db.tables()).toEqual(['a', 'b']);
  });
});

test('a notice comes while its Deploy still runs, and once from a shared commit', async () => {
  const { db, exits, launch, write } = project('postgres', {
    a: table('a', { deploy: 'CREATE TABLE a (id integer);\nCREATE TABLE IF NOT EXISTS a (id integer);' }),
    b: table('b'),
  });
  expect((await exits(0, 'deploy')).err).toBe('notice: a: relation "a" already exists, skipping\n');
  write({ c: table('c', { deploy: `${SAYS.postgres}\n${db.busy}` }) });
  const running = launch('deploy');
  await until(() => running.printed.err.includes('look out'), 'the warning');
  running.child.kill();
  expect((await running).code).toBe(143);
});
