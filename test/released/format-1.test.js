// The folders in format-1/ are as the first release wrote them: init, create, suggest --write and import.
// They must never be edited or written again, for they stand for what users have.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OLDER } from '../support/databases.js';
import { ROOT } from '../support/gomisql.js';
import { project } from '../support/project.js';

test.each(OLDER)("%s: the first release's project opens, deploys and reverts", async (kind) => {
  const { cwd, db, raw } = project(kind);
  cpSync(join(ROOT, 'test/released/format-1', kind), cwd, { recursive: true });
  const run = async (...args) => {
    const { code, out, err } = await raw(['-e', 'production', ...args], { env: { DATABASE_URL: db.url } });
    expect(code, err).toBe(0);
    return out;
  };
  expect(await run('list')).toMatch(/^(pending \S+\n){7}$/);
  await run('deploy');
  expect([db.tables(), db.sql('SELECT name FROM users;')]).toEqual([['animals', 'users'], 'Zoë']);
  expect(await run('list', '--check')).toMatch(/^superseded pets$/m);
  expect(await run('deploy')).toBe('');
  await run('diff', '--scratch', db.url);
  await run('revert', '--all', '--force');
  expect(db.tables()).toEqual([]);
});
