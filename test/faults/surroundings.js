// What else is true of the database of a trial.
import { dumpForRestoreInPlace } from '../support/dump.js';
import { giveOddDefaults } from '../support/odd-defaults.js';
import { subscribeTo } from '../support/subscriber.js';

const EVERYWHERE = ['asUsual', 'asUsual', 'restored'];
export const TRAITS = {
  sqlite: EVERYWHERE,
  duckdb: EVERYWHERE,
  mysql: EVERYWHERE,
  postgres: ['asUsual', 'restored', 'oddDefaults', 'rowSecurity', 'subscribed'],
};

const rowsOf = (db) => db.rows('SELECT id FROM ledger; SELECT v FROM amounts; SELECT id FROM steps;').sort().join();

/** Each may give what happens `afterFault`, how to `settle` a stop that it causes, and whether all is well at the `end`. */
const SURROUNDINGS = {
  asUsual: () => ({}),
  oddDefaults: (db) => giveOddDefaults(db) ?? {},
  /** The owner sees no row, until an administrator has heard of that. */
  rowSecurity(db) {
    db.sql('ALTER TABLE amounts ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;');
    return { afterFault: () => db.sql('ALTER TABLE amounts NO FORCE ROW LEVEL SECURITY;') };
  },
  subscribed(db) {
    const subscriber = subscribeTo(db);
    return {
      async end() {
        const isAlike = await subscriber.catchUp().then(
          () => rowsOf(subscriber.db) === rowsOf(db),
          () => false,
        );
        subscriber.promote();
        subscriber.db.drop();
        return isAlike;
      },
    };
  },
  /** After the fault, the backup from before the run is restored in place, and its newer tables are dropped. */
  restored(db, operate) {
    const backup = dumpForRestoreInPlace(db);
    const drops = ['t8', 't12', 'early', 'late', 'extra'].map((name) => `DROP TABLE IF EXISTS ${name};\n`).join('');
    return {
      async afterFault() {
        // This waits for whatever the run has left at work.
        await operate('unmark', 'm1');
        db.sql(`${db.kind === 'postgres' ? 'SET ROLE app;' : ''}${drops}${backup}`);
      },
      async settle() {
        const drifted = Array.from((await operate('list')).out.matchAll(/^drifted (\w+)/gm), ([, name]) => name);
        return drifted.length > 0 && (await operate('unmark', ...drifted)).code === 0;
      },
    };
  },
};

/** Most start from a database that has a counter and a view already. */
export async function surround(trait, db, operate) {
  if (trait !== 'asUsual') await operate('deploy', 'base');
  return SURROUNDINGS[trait](db, operate);
}
