// The judge is the database's own dump: diff must see a change by hand if that does, and none if it does not.
import { describe, expect, test } from 'vitest';
import { compareCatalogs } from '../../../src/tools/catalog/compare.ts';
import { readCatalog } from '../../../src/tools/catalog/read.ts';
import { withSchema } from '../../../src/tools/scratch/lend.ts';
import { KINDS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { migration } from '../../support/gomisql.js';
import { BASE, CHANGES, REORDER } from '../../support/grammar.js';
import { newDatabase, project } from '../../support/project.js';

async function deployed(kind, deploy = BASE[kind]) {
  const given = project(kind, { base: migration({ header: '-- #Once:', deploy }) });
  await given.ok('deploy');
  return given;
}

/** What diff compares, read without a scratch database for each change. */
function catalogOf(options) {
  return withSchema({ ...options, live: true }, readCatalog);
}

describe.each(KINDS)('%s', (kind) => {
  test('each change that the dump shows is a change of the catalog', async () => {
    const { db, options } = await deployed(kind);
    let last = { text: dump(db), catalog: await catalogOf(options) };
    const unseen = [];
    for (const sql of CHANGES[kind].split('\n')) {
      db.sql(`${sql};`);
      const now = { text: dump(db), catalog: await catalogOf(options) };
      expect(now.text, sql).not.toBe(last.text);
      if (compareCatalogs(last.catalog, now.catalog).length === 0) unseen.push(sql);
      last = now;
    }
    expect(unseen).toEqual([]);
  });

  test('a restored dump is no difference, nor is what schema prints; another order of columns is', async () => {
    const { db, raw, ok, exits } = await deployed(kind);
    for (const sql of [dump(db), await ok('schema', '--live')]) {
      const copy = newDatabase(kind);
      copy.sql(sql);
      expect(await raw(['-u', copy.url, 'diff'])).toMatchObject({ code: 0, out: '' });
    }
    db.sql(`${REORDER};`);
    expect((await exits(1, 'diff')).out).toBe('changed table pair: column order is b, a, not a, b\n');
  });
});

describe.runIf(KINDS.includes('postgres'))('postgres', () => {
  test('a policy and a grant each have a line, and an owner has none', async () => {
    const { db, ok, exits } = await deployed('postgres');
    db.sql(`CREATE ROLE ${db.name}; ALTER VIEW named OWNER TO ${db.name}; ALTER TABLE t OWNER TO pg_monitor;`);
    await ok('diff');
    db.sql(`ALTER POLICY own ON t TO PUBLIC; GRANT SELECT ON pair TO ${db.name};`);
    expect((await exits(1, 'diff')).out).toBe(
      `changed policy own on t: roles is PUBLIC, not pg_monitor\nadded grant to ${db.name} on pair\n`,
    );
    await ok('diff', '--exclude', 'own', '--exclude', db.name);
  });

  test('what an administrator made beforehand is in the scratch database, and CREATE ROLE stops nothing', async () => {
    const { db, ok, exits, write } = project('postgres');
    db.sql('CREATE SCHEMA app; CREATE EXTENSION citext;');
    write({
      a: migration({ header: '-- #Once:', deploy: 'CREATE TABLE app.users (email citext);' }),
      b: migration({
        header: '-- #Once:',
        needs: 'a',
        deploy: `CREATE ROLE ${db.name};\nGRANT SELECT ON app.users TO ${db.name};`,
      }),
      c: migration({ deploy: 'CREATE TABLE c (id integer);', verify: 'SELECT 1 FROM wrong;' }),
    });
    const { out } = await exits(1, 'check');
    expect(out).toMatch(/b \(deploy-fails\).*--scratch.*c \(verify-fails\)/s);
    await ok('deploy', 'b');
    const { findings } = JSON.parse((await exits(1, 'check', 'b', '--json')).out);
    expect(findings.filter(({ severity }) => severity === 'error')).toMatchObject([{ rule: 'changes-server' }]);
    expect(await ok('diff')).toBe('');
  });

  test.each([
    ['GRANT INSERT ON t TO pg_monitor;', /privilege_type = 'INSERT'.*REVOKE INSERT ON t FROM/s],
    ['REVOKE SELECT ON t FROM pg_monitor;', /#Once.*GRANT SELECT ON t TO/s],
    ['CREATE POLICY more ON t USING (true);', /polname = 'more'.*DROP POLICY more ON t/s],
    ['ALTER POLICY own ON t USING (true);', /#Once.*CREATE POLICY own ON t AS PERMISSIVE FOR ALL TO pg_monitor/s],
    ['ALTER TABLE t FORCE ROW LEVEL SECURITY;', /relforcerowsecurity.*NO FORCE/s],
    ['CREATE OR REPLACE VIEW named AS SELECT id FROM t;', /#Revert:\nCREATE OR REPLACE VIEW named/],
    ["ALTER TYPE mood ADD VALUE 'fine';", /labels of type mood cannot be taken back/],
    ['ALTER TABLE pair ALTER a TYPE bigint USING a * 100;', /old values cannot be worked out/],
  ])('suggest is true of %s', async (deploy, expected) => {
    const { exits } = project('postgres', {
      base: migration({ header: '-- #Once:', deploy: BASE.postgres }),
      next: migration({ needs: 'base', deploy }),
    });
    const { out, err } = await exits(0, 'suggest', 'next');
    expect(out + err).toMatch(expected);
  });
});
