// One schema with rows, an edited one, and what the generated migration does on the way.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { createDatabase } from '../support/databases.js';
import { migration, writeFiles } from '../support/gomisql.js';
import { edit } from './edits.js';
import { factsOf, fill, shapeOf } from './judge.js';
import { Dice, sqlOf } from './schema.js';

const columnsOf = ({ tables }) => tables.flatMap(({ columns }) => columns);
const firstName = ({ was, name }) => was ?? name;
const reasonOf = (error) => [error.message, ...(error.problems ?? []).map(({ message }) => message)].join('\n');

function renamesOf({ tables }) {
  return tables.flatMap((table) => {
    const columns = table.isNew ? [] : table.columns.filter(({ was }) => was);
    return [
      ...(table.was ? [`${table.was}=${table.name}`] : []),
      ...columns.map(({ was, name }) => `${firstName(table)}.${was}=${name}`),
    ];
  });
}

/** Consent counts only for what the question named. */
function isConsented(fact, questions, first, second) {
  const [tag, what, column] = fact.split(' ');
  const [was, is] = [first, second].map(({ tables }) => tables.find((table) => table.tag === tag));
  const wasAsked = (pattern) => questions.some((question) => new RegExp(`${pattern}\\b`).test(question));
  if (!is) return wasAsked(`drops table ${was.name}`);
  if (what === 'rights') return wasAsked(`(?:row security|grant).* ${is.name}`);
  if (what === 'routine') return wasAsked(`${tag}_routine`);
  const later = is.columns.find((each) => firstName(each) === column);
  return what === 'column' && wasAsked(`${is.name}\\.${later?.name ?? column}`);
}

/** What the edits themselves add or take away, where no row or right is lost by that. */
function isAskedFor(fact, first, second) {
  const [tag, what] = fact.split(' ');
  const [was, is] = [first, second].map(({ tables }) => tables.find((table) => table.tag === tag));
  if (!is) return false;
  if (what === 'rights') return is.secured >= was.secured && is.granted >= was.granted;
  if (what === 'counter') return !/serial|IDENTITY|AUTO_?INCREMENT/.test(is.key);
  return (what === 'search' && !is.searched) || (what === 'definer' && !is.view);
}

/** The outcome is `reached`, `refused` or `silent`. */
async function playPair({ kind, server, library, folder, seed }, note) {
  const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 500 });
  const dice = new Dice(kind, (list) => list[numbers.pop() % list.length]);
  const first = dice.schema();
  const { schema: second, played } = edit(first, dice);
  for (const name of played) note.count(name);
  const [from, to] = [first, second].map((schema) => sqlOf(kind, schema));
  note.log.push(played.join(' '), from, to);
  writeFiles(folder, { 'migrations/base.sql': migration({ header: '-- #Once:', deploy: from }), 'schema.sql': to });
  const open = () => note.keep(createDatabase(kind, server));
  const optionsOf = ({ url }) => ({ url, path: join(folder, 'migrations') });

  let db = open();
  await library.deploy({ ...optionsOf(db), all: true });
  const laterRequired = columnsOf(second).flatMap((column) => (column.required ? firstName(column) : []));
  const keepsToLater = !dice.oneIn(3);
  fill(db, first, ({ name, required }) => !required && !(keepsToLater && laterRequired.includes(name)));
  const before = factsOf(db, first);

  const questions = [];
  const decide = async ({ what }) => questions.push(what) && 'allow';
  try {
    const wanted = { name: 'next', from: join(folder, 'schema.sql'), renames: renamesOf(second), decide };
    const { files } = await library.generate({ ...optionsOf(db), ...wanted });
    note.log.push(...questions, ...files.map(({ text }) => text));
  } catch (error) {
    return { outcome: 'refused', details: reasonOf(error) };
  }
  if (questions.length > 0) note.count('consent was asked');

  const deploy = () => library.deploy({ ...optionsOf(db), all: true }).then(() => '', reasonOf);
  const failure = await deploy();
  // After a failure a fact may stand under its old name or its new one.
  const after = factsOf(db, second);
  const unmoved = failure ? factsOf(db, first) : {};
  const lost = Object.keys(before).filter(
    (fact) =>
      ![after[fact], unmoved[fact]].includes(before[fact]) &&
      !isAskedFor(fact, first, second) &&
      !isConsented(fact, questions, first, second),
  );
  if (lost.length > 0)
    return {
      outcome: 'silent',
      details: lost.map((fact) => `${fact}:\n${before[fact]}became\n${after[fact]}`).join(''),
    };
  if (failure) {
    note.count('the rows stopped the deploy');
    note.log.push(failure);
    db = open();
    const again = await deploy();
    if (again) return { outcome: 'refused', details: again };
  }

  const judge = open();
  judge.sql(to);
  const [ours, theirs] = [db, judge].map((each) => shapeOf(each, second));
  const only = (a, b, sign) => a.filter((line) => !b.includes(line)).map((line) => `${sign} ${line}`);
  const differences = [...only(ours, theirs, '+'), ...only(theirs, ours, '-')];
  return differences.length > 0 ? { outcome: 'silent', details: differences.join('\n') } : { outcome: 'reached' };
}

/** Counts the outcomes and the edits. `notes` has each pair that was not reached. */
export async function playPairs(seeds, { folder: parent, onNote, ...setting }) {
  const tally = { pairs: 0, reached: 0, refused: 0, silent: 0, notes: [] };
  const count = (what) => {
    tally[what] = (tally[what] ?? 0) + 1;
  };
  for (const seed of seeds) {
    const folder = mkdtempSync(join(parent, 'pair-'));
    const [log, databases] = [[], []];
    const keep = (db) => databases.push(db) && db;
    try {
      const { outcome, details } = await playPair({ ...setting, folder, seed }, { count, log, keep });
      count('pairs');
      count(outcome);
      if (outcome === 'reached') continue;
      tally.notes.push({ seed, outcome, details });
      onNote?.({ seed, outcome, details, log });
    } finally {
      for (const db of databases) db.drop();
      rmSync(folder, { recursive: true });
    }
  }
  return tally;
}
