// What users of the shell script rely on.
import { describe, expect, test } from 'vitest';
import { OLDER } from '../support/databases.js';
import { hasRow, table, writeFiles } from '../support/gomisql.js';
import { newDatabase, project } from '../support/project.js';

const wrapped = (deploy, verify, revert, needs = '') => `-- #Dependencies: ${needs}

Anything may stand here, and it isn't read!

-- #Deploy:

BEGIN;
${deploy}
COMMIT;

-- #Verify:

BEGIN;
/* A remark */
${verify}
ROLLBACK;

-- #Revert:

BEGIN;
${revert}
COMMIT;

-- The end

Nor is this
`;

const old = {
  people: wrapped('CREATE TABLE people (id integer);', 'SELECT id FROM people WHERE 0;', 'DROP TABLE people;'),
  admin: wrapped(
    'INSERT INTO people VALUES (7);',
    "SELECT COALESCE(id, '#FAIL', COUNT(*)) AS id FROM people WHERE id='7';",
    'DELETE FROM people;',
    'people',
  ),
};

const portable = {
  people: old.people.replace('WHERE 0', 'WHERE 1=0'),
  admin: old.admin.replace(/SELECT COALESCE.*/, hasRow('people')),
};

describe.each(OLDER)('%s', (kind) => {
  test('its idioms work, or are explained and deploy nothing', async () => {
    const { db, ok, exits } = project(kind, old);
    if (kind === 'postgres') {
      expect((await exits(3, 'deploy')).err).toMatch(/write WHERE 1=0.*WHERE NOT EXISTS/s);
      expect(db.tables()).toEqual([]);
    } else {
      expect(await ok('deploy')).toBe('deployed people\ndeployed admin\n');
      expect(await ok('revert', 'admin')).toBe('reverted admin\n');
      expect(await ok('list')).toBe('deployed people\npending admin\n');
    }
  });
});

test('the default client is mysql', async () => {
  const { db, raw } = project('mysql', old);
  expect((await raw(['-y', '-a', db.args.join(' '), 'deploy', 'admin'])).code).toBe(0);
  expect(db.sql('SELECT id FROM people;')).toBe('7');
});

test.each(OLDER)('%s: its flags may be joined, and beat its variables', async (kind) => {
  const { raw, cwd, db } = project(kind);
  const other = newDatabase(kind).args.join(' ');
  writeFiles(cwd, { 'x/a.sql': table('a'), 'y/b.sql': table('b') });
  const env = { GOMISQL_PATH: 'x', GOMISQL_BACKEND: kind, GOMISQL_ARGS: db.args.join(' '), GOMISQL_DEBUG: 'yes' };
  expect(await raw(['deploy'], { env })).toMatchObject({
    out: 'deployed a\n',
    err: expect.stringContaining('CREATE TABLE a'),
  });
  expect((await raw(['-dpy', `-b${db.backend}`, 'list'], { env })).out).toBe('pending b\n');
  expect((await raw(['-a', other, 'list'], { env })).out).toBe('pending a\n');
});

test.each(OLDER)('%s: --format classic prints its result lines', async (kind) => {
  const { ok, exits } = project(kind, kind === 'postgres' ? portable : old);
  const classic = (...args) => ok('--format', 'classic', ...args);
  expect(await classic('list')).toBe('  **  No migrations installed.\n  **  Available migrations:\npeople admin\n');
  expect(await classic('deploy', 'admin')).toBe(
    '  **  Successfully deployed: people\n  **  Successfully deployed: admin\n',
  );
  expect((await exits(1, '--format', 'classic', 'revert', 'people')).out).toContain(
    'NOT REVERTING, some installed migrations depend on people:\nadmin\n',
  );
  expect(await classic('revert', 'admin')).toBe('  **  Reverted: admin\n');
});
