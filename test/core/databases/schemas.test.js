// Where receipts are on PostgreSQL, which has more than one place for them.
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { migration } from '../../support/gomisql.js';
import { project } from '../../support/project.js';
import { double, once, shop } from '../../support/shop.js';

const PLACES =
  "SELECT DISTINCT typnamespace::regnamespace::text FROM pg_type WHERE typname LIKE 'gomisql%' ORDER BY 1;";
const app = once({ deploy: 'CREATE SCHEMA app;\nCREATE TABLE app.t (n integer);\nINSERT INTO app.t VALUES (1);' });

describe.runIf(KINDS.includes('postgres')).each(['node', 'dash'])('postgres with %s', (runner) => {
  test('an account with a schema of its own name finds the receipts of the others', async () => {
    const { ok, db, runAs, price, write } = await shop('postgres', { double: double() }, runner);
    await ok('deploy');
    const user = db.name;
    db.sql(`${db.createUser(user, 'pw')} ${db.grantAll(user)} GRANT ALL ON items TO ${user};`);
    db.sql(`CREATE SCHEMA AUTHORIZATION ${user};`);
    write({ items: migration({ deploy: 'SELECT 1;', verify: 'SELECT 1 FROM items WHERE 1=0;' }) });
    write({ triple: double({ deploy: 'UPDATE items SET price = price * 3;' }) });
    db.sql(/GRANT .*;/.exec((await runAs(user, 'deploy')).err)[0]);
    expect(await runAs(user, 'deploy')).toMatchObject({ code: 0, out: 'deployed triple\n' });
    expect([await ok('deploy'), price(), db.rows(PLACES)]).toEqual(['', 60, ['public']]);
  });

  test.each(['ALTER SCHEMA app RENAME TO other;', 'DROP SCHEMA app CASCADE;'])(
    '%s leaves the receipts',
    async (deploy) => {
      const { ok, db, raw, write } = project('postgres', { app }, runner);
      await ok('deploy');
      write({ change: migration({ needs: 'app', deploy }) });
      expect((await raw(['-u', db.url, 'suggest', 'change', '--write'])).code).toBe(0);
      write({});
      expect([await ok('deploy'), await ok('deploy')]).toEqual(['deployed change\n', '']);
      expect((await raw(['-u', db.url, 'check'])).code).toBe(0);
    },
  );

  test("a Deploy may write to a vendor's schema in which the account may not create", async () => {
    const { db, runAs } = project(
      'postgres',
      { plan: once({ deploy: 'INSERT INTO vendor.plans VALUES (1);' }) },
      runner,
    );
    db.sql(`${db.createUser(db.name, 'pw')} ${db.grantAll(db.name)} CREATE SCHEMA vendor; CREATE TABLE vendor.plans (n integer);
      GRANT USAGE ON SCHEMA vendor TO ${db.name}; GRANT INSERT ON vendor.plans TO ${db.name};`);
    for (const out of ['deployed plan\n', '']) expect(await runAs(db.name, 'deploy')).toMatchObject({ code: 0, out });
  });

  test('receipts are in one place though a migration makes the schema that comes first', async () => {
    const { ok, db } = project(
      'postgres',
      { app, fill: once({ needs: 'app', deploy: 'UPDATE t SET n = n * 2;' }) },
      runner,
    );
    db.sql(`ALTER DATABASE ${db.name} SET search_path = app, public;`);
    await ok('deploy');
    expect([await ok('deploy'), db.sql('SELECT n FROM t;'), db.rows(PLACES).length]).toEqual(['', '2', 1]);
  });

  test('a Deploy that sets the search path does not take its receipt along', async () => {
    const fill = once({ needs: 'app', deploy: 'SET search_path TO app;\nUPDATE t SET n = n * 2;' });
    const { ok, db } = project('postgres', { app, fill }, runner);
    await ok('deploy');
    db.sql(`ALTER DATABASE ${db.name} SET search_path = app;`);
    expect([await ok('deploy'), db.sql('SELECT n FROM t;'), db.rows(PLACES)]).toEqual(['', '2', ['public']]);
  });
});

test.runIf(KINDS.includes('postgres'))(
  "postgres: each tenant's Deploy runs, though it writes to a shared schema",
  async () => {
    const { ok, db } = project('postgres', {
      enrol: once({ deploy: 'INSERT INTO shared.emails VALUES (current_schema);' }),
    });
    db.sql('CREATE SCHEMA a; CREATE SCHEMA b; CREATE SCHEMA shared; CREATE TABLE shared.emails (tenant text);');
    for (const tenant of ['public', 'a', 'b', 'a']) await ok('deploy', '--init', `SET search_path = ${tenant}, public`);
    expect(db.rows('SELECT tenant FROM shared.emails ORDER BY 1;')).toEqual(['a', 'b', 'public']);
  },
);
