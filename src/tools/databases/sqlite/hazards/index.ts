import type { Hazards } from '../../../catalog/driver.ts';

/** sqlite3 takes the start of a command's name for the whole. */
const USES_OTHER_FILE = /^\.(?:op|rea|co|ba|sa|cl|sh|sy|ou|on|lo|cd)/;

export const hazards: Hazards = {
  reachesOutside: (statement) =>
    statement.startsWith('ATTACH') ||
    (statement.startsWith('VACUUM') && statement.has('INTO')) ||
    statement.has('WRITEFILE (') ||
    statement.commands.some((command) => USES_OTHER_FILE.test(command)),
  outsideWords: /writefile/i,
  changesServer: () => false,
  runsStrings: () => false,
};
