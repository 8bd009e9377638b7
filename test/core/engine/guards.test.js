// A row with #FAIL stops a Deploy or a Revert at that statement, by every way in.
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { migration, writeFiles } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const TABLE = 'CREATE TABLE t (id integer, v integer); INSERT INTO t VALUES (1, 7); CREATE TABLE u (id integer);';
const GUARD = "SELECT '#FAIL: in use' FROM t WHERE v IS NOT NULL;";
const DROP = 'ALTER TABLE t DROP COLUMN v;';
const MADE = 'CREATE TABLE done (id integer);';
const OFF = '-- #Transaction: off';
const guarded = (deploy, header) => migration({ header, deploy: `${deploy}\n${MADE}`, verify: 'SELECT id FROM done;' });

const procedure = (call) => `DELIMITER //
CREATE PROCEDURE IF NOT EXISTS look() BEGIN ${GUARD} END //
${call}`;
const OF_KIND = {
  mysql: [
    [`${procedure('CALL look() //')}\nALTER TABLE t DROP COLUMN v //\nDELIMITER ;`],
    [
      `DELIMITER //\nCREATE PROCEDURE p() BEGIN IF EXISTS (SELECT 1 FROM t) THEN ${GUARD} ELSE ${DROP} END IF; END//\nDELIMITER ;\nCALL p();`,
    ],
    [`INSERT IGNORE INTO u VALUES ('x');\nSELECT '#FAIL: in use' FROM DUAL WHERE @@warning_count > 0;\n${DROP}`],
    [`LOCK TABLES t WRITE;\n${GUARD}\n${DROP}\nUNLOCK TABLES;`],
    [`SET autocommit = 0;\n${GUARD}\n${DROP}`],
  ],
  postgres: [
    [`DO $$ BEGIN IF EXISTS (SELECT FROM t) THEN RAISE '#FAIL: in use'; END IF; ${DROP} END $$;`, OFF],
    [`\\set column v\n${GUARD}\nALTER TABLE t DROP COLUMN :column;`, OFF],
  ],
};

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test.each([
    [`${GUARD}\n${DROP}`],
    [`${GUARD} ${DROP}`, OFF],
    [`BEGIN;\n${GUARD}\n${DROP}\nCOMMIT;`, OFF],
    [`INSERT INTO u VALUES (1);\n${GUARD}\n${DROP}`, `${OFF}\n-- #Once:`],
    ...(OF_KIND[kind] ?? []),
  ])('the column stays: %s', async (deploy, header) => {
    const { db, exits } = project(kind, { m: guarded(deploy, header) }, runner);
    db.sql(TABLE);
    expect((await exits(1, 'deploy')).err).toContain('#FAIL: in use');
    expect(db.sql('SELECT v FROM t;')).toBe('7');
  });

  test('a guard that fired has changed nothing, and one that is content lets the rest run', async () => {
    const revert = "SELECT '#FAIL' FROM done;\nDROP TABLE done;";
    const file = migration({
      header: OFF,
      deploy: `${GUARD}\n${DROP}\n${MADE}`,
      verify: 'SELECT id FROM done;',
      revert,
    });
    const { db, exits } = project(kind, { m: file }, runner);
    db.sql(TABLE);
    expect((await exits(1, 'deploy')).err).toContain('changed nothing');
    db.sql('UPDATE t SET v = NULL;');
    await exits(0, 'deploy');
    db.sql('INSERT INTO done VALUES (1);');
    expect((await exits(1, 'revert', 'm')).err).toContain('changed nothing');
    expect([db.sql('SELECT * FROM t;'), db.sql('SELECT id FROM done;')]).toEqual(['1', '1']);
  });
});

test.each(KINDS)('plain SQL for %s refuses a file with a guard', async (kind) => {
  const { db, exits } = project(kind, { m: guarded(`${GUARD}\n${DROP}`) });
  db.sql(TABLE);
  const { out, err } = await exits(1, 'deploy', '--sql');
  expect([out, err]).toEqual(['', expect.stringMatching(/#FAIL of m[\s\S]*m\.sql:3/)]);
});

test.each([
  ['mysql', `DELIMITER //\n${GUARD}\n${DROP}\n//\nDELIMITER ;`],
  ['mysql', `DELIMITER //\nCREATE PROCEDURE p() BEGIN ${GUARD} ${DROP} END//\nDELIMITER ;\nCALL p();`],
  ['mysql', `DELIMITER //\nBEGIN NOT ATOMIC ${GUARD} ${DROP} END//\nDELIMITER ;`],
  ['postgres', `DO $$ BEGIN RAISE NOTICE '#FAIL'; END $$;\n${DROP}`],
])('on %s, a guard inside a body is refused: %s', async (kind, deploy) => {
  const { db, exits } = project(kind, { m: guarded(deploy) });
  db.sql(TABLE);
  expect((await exits(2, 'deploy')).err).toContain('could not stop');
  expect((await exits(1, 'bundle')).err).toContain('could not stop');
  expect(db.sql('SELECT v FROM t;')).toBe('7');
});

test.each([
  ['mysql', 'source outer.sql', 'source sub/inner.sql;'],
  ['mysql', 'SOURCE outer.sql;', '\\. sub/inner.sql'],
  ['postgres', '\\i outer.sql', "\\ir 'sub/inner.sql'"],
  ['sqlite', '.read outer.sql', '.read "sub/inner.sql"'],
])('on %s, a guard in another file stops the work or is refused: %s', async (kind, readOuter, readInner) => {
  const { cwd, db, exits, raw } = project(kind, { m: guarded(`${readOuter}\n${DROP}`, OFF) });
  db.sql(TABLE);
  for (const outer of [`${GUARD}\n${DROP}`, `${readInner}\n${DROP}`, `${GUARD}\n${DROP} '`]) {
    writeFiles(cwd, { 'outer.sql': `${outer}\n`, 'sub/inner.sql': `${GUARD}\n` });
    expect((await exits(2, 'deploy')).err).toContain('could not stop');
    expect((await exits(1, 'bundle')).err).toContain('could not stop');
  }
  writeFiles(cwd, { 'outer.sql': `${readInner}\n` });
  expect((await exits(1, 'deploy', '--sql')).err).toContain('cannot stop at a #FAIL');
  if (kind === 'sqlite') {
    const unknown = await raw(['-b', `sh -c 'sqlite3 -bail ${db.file}'`, 'deploy']);
    expect([unknown.code, unknown.err]).toEqual([2, expect.stringContaining('could not stop')]);
  }
  expect((await exits(1, 'deploy')).err).toContain('#FAIL: in use');
  expect(db.sql('SELECT v FROM t;')).toBe('7');
});

test('a guard that could not stop what follows is refused', async () => {
  const inBlock = project('postgres', { m: guarded(`\\if true\n${GUARD}\n${DROP}\n\\endif`, OFF) });
  inBlock.db.sql(TABLE);
  expect((await inBlock.exits(2, 'deploy')).err).toContain('could not stop');
  expect((await inBlock.exits(1, 'bundle')).err).toContain('could not stop');

  const { db, raw } = project('sqlite', { m: guarded(`${GUARD}\n${DROP}`) });
  db.sql(TABLE);
  const unknown = await raw(['-b', `sh -c 'sqlite3 -bail ${db.file}'`, 'deploy']);
  expect([unknown.code, unknown.err]).toEqual([2, expect.stringContaining('could not stop')]);
  expect([db.sql('SELECT v FROM t;'), inBlock.db.sql('SELECT v FROM t;')]).toEqual(['7', '7']);
});
