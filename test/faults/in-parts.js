// The migrations of the campaign that run a part at a time, and the operator who finishes them.
import { once, valuesOf } from '../support/production.js';

const AMOUNTS = 60;
/** Each but the second adds its number to a table without a key. */
const STEPS = Array.from({ length: 30 }, (_, at) => at + 1);

export const TABLES = `CREATE TABLE amounts (id integer PRIMARY KEY, v integer); CREATE TABLE steps (id integer);
INSERT INTO amounts VALUES ${valuesOf(AMOUNTS, (n) => `${n * 3}, 0`)};`;

export const FILES = {
  'migrations/fill.sql': once("UPDATE amounts SET v = v + 1 WHERE id BETWEEN :'batch_first' AND :'batch_last';", {
    header: '-- #Batch: amounts.id 2',
  }),
  'migrations/steps.sql': once(
    STEPS.map((id) => (id === 2 ? 'CREATE TABLE extra (id integer);' : `INSERT INTO steps VALUES (${id});`)).join('\n'),
    { header: '-- #Transaction: off' },
  ),
};

export function partsIn(db) {
  const amounts = db.rows('SELECT v FROM amounts;').map(Number);
  const steps = [...db.rows('SELECT id FROM steps;').map(Number), ...(db.tables().includes('extra') ? [2] : [])];
  return {
    twice: amounts.some((v) => v > 1) || new Set(steps).size < steps.length,
    isAmidRanges: amounts.includes(0) && amounts.includes(1),
    isComplete: !amounts.includes(0) && new Set(steps).size === STEPS.length,
    stepsDone: steps.length,
  };
}

/** Runs `deploy --resume`. Where that asks, it says how many statements are done, as `doneOf` sees in the database. */
export async function resume(run, doneOf) {
  const asked = new Set();
  for (;;) {
    const result = await run('deploy', '--resume');
    const [, name] = /cannot go on with (\w+);[\s\S]*(?:nothing shows|nothing says)/.exec(result.err) ?? [];
    if (!name || asked.has(name)) return { ...result, asked: asked.size > 0 };
    asked.add(name);
    await run('mark', '--step', `${doneOf(name)}`, name);
  }
}
