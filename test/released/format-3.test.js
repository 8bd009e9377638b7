// The third release made the databases in format-3/, as their own programs dump them. It has deployed `cents` and
// `prices`, deployed and reverted `undone`, and stopped amid the ranges of `fill`. None of it may be written again.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dumpForRestoreInPlace } from '../support/dump.js';
import { ROOT } from '../support/gomisql.js';
import { project, SETUPS } from '../support/project.js';

test.each(SETUPS)(
  '%s, %s: a batch that is half done goes on, and its backup is still told apart',
  async (kind, runner) => {
    const { path, db, ok, states } = project(kind, {}, runner);
    const folder = join(ROOT, 'test/released/format-3');
    cpSync(join(folder, 'migrations'), path, { recursive: true });
    db.sql(readFileSync(join(folder, `${kind}.sql`), 'utf8'));
    const backup = dumpForRestoreInPlace(db);
    expect(await states()).toMatchObject({ cents: 'deployed', prices: 'always', fill: 'drifted', undone: 'pending' });
    db.sql('DELETE FROM gate;');
    await ok('deploy');
    await ok('list', '--check');
    expect(db.sql('SELECT DISTINCT price FROM prices;')).toBe('1002');
    expect(db.tables().filter((name) => name.startsWith('gomisql__at'))).toEqual([]);
    db.sql(backup);
    expect(await states()).toMatchObject({ cents: 'deployed', fill: 'drifted', undone: 'drifted' });
  },
);
