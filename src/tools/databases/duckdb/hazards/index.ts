import type { Hazards } from '../../../catalog/driver.ts';

/** The client takes the start of a command's name for the whole. */
const USES_OTHER_FILE = /^\.(?:op|rea|sh|sy|ou|on|lo|cd|ex[ce])/;

export const hazards: Hazards = {
  reachesOutside: (statement) =>
    statement.startsWith('ATTACH|EXPORT') ||
    (statement.startsWith('COPY') && statement.has('TO')) ||
    statement.has('PERSISTENT SECRET') ||
    statement.commands.some((command) => USES_OTHER_FILE.test(command)),
  changesServer: () => false,
  runsStrings: () => false,
};
