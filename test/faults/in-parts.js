// The migrations of the campaign that run a part at a time, and the operator who finishes them.
import { migration } from '../support/gomisql.js';
import { MOMENT, nthMoment } from '../support/odd-defaults.js';
import { once, valuesOf } from '../support/production.js';

const AMOUNTS = 60;
/** Each but the second adds its number to a table without a key. */
const STEPS = Array.from({ length: 30 }, (_, at) => (at === 1 ? 'extra' : at + 1));

/** The files without #Once. One makes the table that its Verify looks for first, and the other last. */
const BY_HAND = {
  early: ['early', 101, 'pause', 102, 103, 'pause', 104],
  late: [201, 'pause', 202, 203, 'pause', 204, 'late'],
};
const sqlOf = (step) => (step > 0 ? `INSERT INTO steps VALUES (${step});` : `CREATE TABLE ${step} (id integer);`);
/** In SQL, since what follows a command of the client cannot be resumed a statement at a time. */
const pauseOn = (db) =>
  db.file
    ? `WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < ${db.kind === 'sqlite' ? 100_000 : 200}) SELECT count(*) FROM c;`
    : db.sleep(0.03).trim();
const byHand = (db, name) =>
  migration({
    header: '-- #Transaction: off',
    deploy: BY_HAND[name].map((step) => (step === 'pause' ? pauseOn(db) : sqlOf(step))).join('\n'),
    verify: `SELECT id FROM ${name} WHERE 1=0;`,
  });

export const tablesFor = (kind) => `CREATE TABLE amounts (id ${MOMENT[kind]} PRIMARY KEY, v integer);
CREATE TABLE steps (id integer); INSERT INTO amounts VALUES ${valuesOf(AMOUNTS, (n) => `${nthMoment(n)}, 0`)};`;

export const filesFor = (db) => ({
  'migrations/fill.sql': once("UPDATE amounts SET v = v + 1 WHERE id BETWEEN :'batch_first' AND :'batch_last';", {
    header: '-- #Batch: amounts.id 2',
  }),
  'migrations/steps.sql': once(STEPS.map(sqlOf).join('\n'), { header: '-- #Transaction: off' }),
  'migrations/early.sql': byHand(db, 'early'),
  'migrations/late.sql': byHand(db, 'late'),
});

export function partsIn(db) {
  const amounts = db.rows('SELECT v FROM amounts;').map(Number);
  const done = [...db.rows('SELECT id FROM steps;').map(Number), ...db.tables()];
  const files = { ...BY_HAND, steps: STEPS };
  return {
    twice: amounts.some((v) => v > 1) || new Set(done).size < done.length,
    isAmidRanges: amounts.includes(0) && amounts.includes(1),
    isComplete:
      !amounts.includes(0) &&
      Object.values(files)
        .flat()
        .every((step) => step === 'pause' || done.includes(step)),
    stepsDone: (name) => files[name].findLastIndex((step) => done.includes(step)) + 1,
  };
}

/**
 * Runs `deploy --resume`. Where that asks, it says how many statements are done, as `doneOf` sees in the database; or
 * of a program, whether it `hasRun`.
 */
export async function resume(run, doneOf, hasRun) {
  const asked = new Set();
  for (;;) {
    const result = await run('deploy', '--resume');
    const [, name, why] =
      /cannot go on with (\w+);[\s\S]*(nothing shows|nothing says|its program)/.exec(result.err) ?? [];
    if (!name || asked.has(name)) return { ...result, asked: asked.size > 0 };
    asked.add(name);
    if (why === 'its program') await run(hasRun(name) ? 'mark' : 'unmark', name);
    else await run('mark', '--step', `${doneOf(name)}`, name);
  }
}
