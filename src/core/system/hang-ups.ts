/** A hang-up goes to a whole group of processes. While this is set, those that we start are out of its reach. */
export const hangUps = { areOutlived: false };
