// A project whose migrations are generated. The judge is the database's own dump.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { newDatabase, project } from './project.js';
import { comparable } from './schema-dump.js';

export function generating(kind) {
  const given = project(kind);
  const want = (sql) => writeFileSync(join(given.cwd, 'schema.sql'), sql);
  /** Generates, deploys, and holds the result against a database that the bare client made. */
  const reach = async (name, sql, ...flags) => {
    want(sql);
    const result = JSON.parse(await given.ok('generate', name, '--json', ...flags));
    await given.ok('deploy');
    const judge = newDatabase(kind);
    judge.sql(sql);
    expect(comparable(given.db), result.files.map(({ text }) => text).join('\n')).toEqual(comparable(judge));
    return result;
  };
  const findings = async () => JSON.parse((await given.run('check', '--json')).out).findings;
  return { ...given, want, reach, findings, files: () => readdirSync(given.path) };
}
