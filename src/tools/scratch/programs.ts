// A program can reach anything, so it runs in a scratch database only if its file says so.

import { listNames } from '../../core/names.ts';
import { RUNS_IN_SCRATCH } from '../../core/project/markers.ts';
import type { Migration } from '../../core/project/migration.ts';
import type { Section } from '../../core/project/section.ts';

export function isLeftOut(deploy: Section | undefined): boolean {
  return !!deploy?.program && !deploy.program.runsInScratch;
}

/** For a fault that may be due to a program among these which has not run. */
export function programHint(history: Pick<Migration, 'name' | 'deploy'>[]): string | undefined {
  const names = history.flatMap(({ name, deploy }) => (isLeftOut(deploy) ? name : []));
  if (names.length === 0) return undefined;
  const cause = `the program of ${listNames(names)} counts as changing no schema`;
  return `${cause}; if it does, and is safe to run on an empty database, add: -- #Accept: ${RUNS_IN_SCRATCH}`;
}
