import { expect, test } from 'vitest';
import { footprintsOf, leavingNothing, surelyLeftBy, wipedBy } from '../../../src/core/plan/footprints.ts';
import { Removers } from '../../../src/core/plan/removers.ts';
import { Retirements } from '../../../src/core/plan/retirements.ts';
import { migration } from '../../support/gomisql.js';
import { graphOf, names } from '../../support/planning.js';

const USERS = { deploy: 'CREATE TABLE users (id integer, age integer);', verify: 'SELECT id, age FROM users;' };

/** Each of m1, m2 and so on needs the one before. A text stands for a file that has only that Deploy. */
function chain(...files) {
  const fileAt = (file, at) => migration({ needs: at > 0 && `m${at}`, ...(file.deploy ? file : { deploy: file }) });
  return graphOf(Object.fromEntries(files.map((file, at) => [`m${at + 1}`, fileAt(file, at)])));
}

const objects = (footprints) =>
  Array.from(footprints, ([{ name }, effects]) => `${name}: ${effects.map(({ object }) => object.name).join(' ')}`);

test('an object is the footprint of the first migration that makes it', () => {
  const graph = chain(
    USERS,
    'ALTER TABLE users ADD email text; CREATE TABLE notes (id integer);',
    'DROP TABLE notes; CREATE TABLE notes (id integer); ALTER TABLE notes ADD body text;',
    'ALTER TABLE users RENAME COLUMN email TO mail;',
  );
  expect(objects(footprintsOf(graph))).toEqual(['m1: users', 'm2: email notes', 'm4: mail']);
});

test('what a later migration may have removed is not surely left', () => {
  const notes = 'CREATE TABLE notes (id integer);';
  expect(objects(surelyLeftBy(chain(USERS, notes, 'DROP TABLE notes;')))).toEqual(['m1: users']);
  expect(objects(surelyLeftBy(chain(USERS, 'CALL tidy();', notes)))).toEqual(['m3: notes']);
});

test.each([
  ['makes a table that is dropped again', USERS.deploy, 'm1'],
  ['also makes one that stays', `${USERS.deploy} CREATE TABLE notes (id integer);`, ''],
  ['also changes rows elsewhere', `${USERS.deploy} UPDATE accounts SET total = 0;`, ''],
])('whether it matters that a superseded migration ran, if it %s', (_, deploy, harmless) => {
  const graph = chain({ ...USERS, deploy }, { supersedes: 'm1', deploy: 'DROP TABLE users;' });
  expect(names(leavingNothing(graph.node('m2')))).toBe(harmless);
});

test('making a table anew wipes out the later steps that worked on it', () => {
  const once = (deploy) => ({ header: '-- #Once:', deploy });
  const graph = chain(USERS, once('UPDATE users SET age = 1;'), once('UPDATE notes SET id = 1;'), once('CALL fill();'));
  expect(names(wipedBy(graph.node('m1')))).toBe('m2 m4');
});

test.each([
  ['DROP TABLE users;', 'm2'],
  ['ALTER TABLE users DROP COLUMN age;', 'm2'],
  ['ALTER TABLE users RENAME TO people;', 'm2'],
  ['ALTER TABLE notes DROP COLUMN age;', ''],
  ['DROP TABLE users; CREATE TABLE users (id integer, age integer);', ''],
])('whether "%s" can be why an earlier Verify fails', (deploy, expected) => {
  const graph = chain(USERS, deploy);
  const removers = new Removers();
  removers.addLater(graph.node('m2'));
  expect(names(removers.of(graph.node('m1')))).toBe(expected);
});

test('a retired part is not asked until its retirer is reverted, and the last part retires the whole', () => {
  const verify = 'SELECT id FROM users;\nSELECT age FROM users;';
  const drops = (column) => ({ supersedes: `m1 (users.${column})`, deploy: `ALTER TABLE users DROP ${column};` });
  const [users, withoutAge, withoutId] = chain({ ...USERS, verify }, drops('age'), drops('id')).order;
  const retirements = new Retirements();
  const asked = () => retirements.verifyOf(users)?.script[0].match(/SELECT \w+/g);

  retirements.apply(withoutAge);
  expect([asked(), retirements.superseder(users)]).toEqual([['SELECT id'], undefined]);
  retirements.apply(withoutId);
  expect([asked(), retirements.superseder(users)?.name]).toEqual([undefined, 'm3']);
  retirements.withdraw(withoutAge);
  expect([asked(), retirements.superseder(users)]).toEqual([['SELECT age'], undefined]);
});
