// The second release made all that is in format-2/: the files by import, suggest and squash, and the databases by
// deploy, as their own programs dump them. lagging.sql is from before the squash. None of it may be written again.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OLDER } from '../support/databases.js';
import { dump } from '../support/dump.js';
import { ROOT } from '../support/gomisql.js';
import { project, SETUPS } from '../support/project.js';

function released(kind, stage, runner) {
  const given = project(kind, {}, runner);
  const folder = join(ROOT, 'test/released/format-2', kind);
  cpSync(join(folder, 'migrations'), given.path, { recursive: true });
  given.db.sql(readFileSync(join(folder, `${stage}.sql`), 'utf8'));
  return given;
}

async function expectEachRanOnce({ db, ok }) {
  expect(db.sql('SELECT id, price FROM items;')).toBe('1|600');
  if (db.kind === 'postgres') expect(db.sql('SELECT id FROM audit.events;')).toBe('1');
  expect(db.tables()).not.toContain('logs');
  expect(dump(db)).not.toContain('gomisql 1 ');
  await ok('list', '--check');
  expect(await ok('deploy')).toBe('');
}

const RELEASED = SETUPS.filter(([kind]) => OLDER.includes(kind));

test.each(RELEASED)('%s, %s: list leaves receipts of form 1, and deploy upgrades them', async (kind, runner) => {
  const given = released(kind, 'deployed', runner);
  const before = dump(given.db);
  await given.ok('list', '--check');
  if (runner === 'node') await given.ok('deploy', '--dry-run');
  expect(dump(given.db)).toBe(before);
  const out = await given.ok('deploy');
  for (const word of ['squashed-cents', 'no-logs', 'double']) expect(out).toContain(`upgraded ${word}\n`);
  expect(out).not.toContain('deployed');
  await expectEachRanOnce(given);
});

test.each(RELEASED)('%s, %s: a database from before the squash gets only what it lacks', async (kind, runner) => {
  const given = released(kind, 'lagging', runner);
  await given.ok('deploy');
  await expectEachRanOnce(given);
});

test.each(OLDER)('%s: the upgrade may be cut off after any statement', async (kind) => {
  const script = await released(kind, 'deployed').ok('deploy', '--sql');
  const statements = script.split(/(?<=;\n|\\gexec\n)(?! )/);
  const seen = new Set();
  for (let count = 1; count <= statements.length; count++) {
    const given = released(kind, 'deployed');
    given.db.sql(statements.slice(0, count).join(''));
    seen.add(dump(given.db));
    await given.ok('deploy');
    await expectEachRanOnce(given);
  }
  expect(seen.size).toBeGreaterThan(1);
});
