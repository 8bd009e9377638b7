import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { hostname, userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { SERVERS, TWO_KINDS } from '../../support/databases.js';
import { table, writeFiles } from '../../support/gomisql.js';
import { once } from '../../support/production.js';
import { project } from '../../support/project.js';

const linesOf = (text) => text.trim().split('\n').map(JSON.parse);
const inBrief = (text) => linesOf(text).map(({ action, migration, outcome }) => `${action} ${migration} ${outcome}`);

describe.each(TWO_KINDS)('%s', (kind) => {
  test('each change gets one line, and no line has a secret', async () => {
    const { db, raw, read, cwd } = project(kind, {
      a: table('a'),
      b: table('b', { needs: 'a' }),
      c: once("INSERT INTO no_such VALUES (:'token');", { needs: 'b' }),
      d: table('d', { needs: 'c' }),
    });
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.com', ...args], { cwd, encoding: 'utf8' });
    git('init', '-q');
    git('commit', '-qm', 'start', '--allow-empty');
    if (SERVERS.includes(kind)) db.sql(db.createUser(db.name, 'hunter2') + db.grantAll(db.name));
    const url = db.file ? db.url : db.tcpUrl(`${db.name}:hunter2`);
    const steps = [['deploy', '-n'], ['deploy'], ['mark', 'c'], ['unmark', 'c'], ['revert', 'b'], ['mark', 'c']];
    const codes = [];
    for (const args of steps)
      codes.push((await raw(['-u', url, '--set', 'token=sesame', '--log', 'log.jsonl', ...args])).code);
    expect(codes).toEqual([0, 1, 0, 0, 0, 1]);
    const log = read('log.jsonl');
    expect(inBrief(log)).toEqual([
      'deploy a done',
      'deploy b done',
      'deploy c failed',
      'mark c done',
      'unmark c done',
      'revert b done',
      'mark c failed',
    ]);
    expect(log).not.toMatch(/hunter2|sesame/);
    expect(linesOf(log)[2]).toEqual({
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      user: userInfo().username,
      host: hostname(),
      target: expect.stringContaining(db.name),
      action: 'deploy',
      migration: 'c',
      commit: git('rev-parse', 'HEAD').trim(),
      hash: createHash('sha256').update(read('migrations/c.sql')).digest('hex'),
      milliseconds: expect.any(Number),
      outcome: 'failed',
      work: 'rolled back',
    });
  });

  test("a database that is named by the client's arguments is logged without them", async () => {
    const { db, raw, read } = project(kind, { a: table('a') });
    await raw(['-b', db.backend, '-a', db.args.join(' '), 'deploy', '--log', 'log']);
    expect(linesOf(read('log'))).toMatchObject([
      { target: expect.stringMatching(`^${kind}:.*${db.name}`), commit: null },
    ]);
  });
});

test('the config names the log, and one that cannot be written stops the run', async () => {
  const { db, raw, read, cwd, path, exits } = project('sqlite', { a: table('a') });
  expect((await exits(2, 'deploy', '--log', 'no/such/folder')).err).toContain('cannot write the log no/such/folder');
  expect(db.tables()).toEqual([]);
  writeFiles(cwd, { 'gomisql.toml': `[env.live]\nurl = "${db.url}"\nlog = "changes.jsonl"\n` });
  await raw(['deploy', '-e', 'live'], { cwd: path });
  expect(linesOf(read('changes.jsonl'))).toMatchObject([{ environment: 'live', migration: 'a', outcome: 'done' }]);
});
