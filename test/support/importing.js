import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { writeFiles } from './gomisql.js';
import { project } from './project.js';

/** A project with another tool's files in `old`, and no migrations folder yet. */
export function imports(kind, files, runner) {
  const made = project(kind, {}, runner);
  rmSync(made.path, { recursive: true });
  writeFiles(join(made.cwd, 'old'), files);
  const attempt = async (code, ...args) => {
    const result = await made.raw(['-u', made.db.url, 'import', 'old', ...args]);
    expect(result.code, result.err + result.out).toBe(code);
    return result;
  };
  return {
    ...made,
    attempt,
    summary: async (code, ...args) => JSON.parse((await attempt(code, '--json', ...args)).out),
  };
}
