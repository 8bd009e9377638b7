import type { Activity } from '../../client/activity.ts';

/** A file has no sessions to name. */
export const activity: Activity = {
  blockers: () => [],
  holders: () => [],
  lockHolders: () => [],
  size: ({ written }) => `SELECT count(*) FROM ${written.join('.')};\n`,
};
