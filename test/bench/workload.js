// The same migrations in each tool's format.
import { join } from 'node:path';
import { hasRow, migration, table, writeFiles } from '../support/gomisql.js';

export function writeWorkload(folder, count) {
  const files = { 'sqitch/sqitch.plan': '%project=bench\n\n', 'deploy.sql': '', 'verify.sql': '' };
  for (let i = 1; i <= count; i++) {
    const needs = i > 1 ? `m${i >> 1}` : '';
    const deploy = `CREATE TABLE t${i} (id integer PRIMARY KEY, name varchar(40));\nCREATE INDEX t${i}_name ON t${i} (name);\n`;
    const verify = `SELECT id, name FROM t${i} WHERE 1=0;\n`;
    const revert = `DROP TABLE t${i};\n`;
    files[`migrations/m${i}.sql`] = migration({ needs, deploy, verify, revert });
    files[`dbmate/${String(i).padStart(6, '0')}_m.sql`] = `-- migrate:up\n${deploy}-- migrate:down\n${revert}`;
    files['deploy.sql'] += `BEGIN;\n${deploy}COMMIT;\n`;
    files['verify.sql'] += verify;
    if (count > 200) continue;
    files['sqitch/sqitch.plan'] += `m${i} ${needs && `[${needs}] `}2020-01-01T00:00:00Z bench <bench@example.com>\n`;
    for (const [kind, sql] of Object.entries({ deploy, verify, revert })) files[`sqitch/${kind}/m${i}.sql`] = sql;
  }
  writeFiles(join(folder, `${count}`), files);
  return join(folder, `${count}`);
}

/** 100 MB of INSERTs with quotes, semicolons and accents. */
export function writeSeed(folder) {
  const statements = ['CREATE TABLE seed (id integer, body text);\n'];
  let rows = 0;
  for (let bytes = 0; bytes < 100e6; bytes += Buffer.byteLength(statements.at(-1))) {
    const values = Array.from(
      { length: 500 },
      () => `(${++rows}, 'Row ${rows}; it''s a café, and some more text to fill it: ${'x'.repeat(30)}')`,
    );
    statements.push(`INSERT INTO seed VALUES\n${values.join(',\n')};\n`);
  }
  const deploy = statements.join('');
  const cwd = join(folder, 'seed');
  writeFiles(cwd, {
    'migrations/seed.sql': migration({ deploy, verify: 'SELECT id FROM seed WHERE 1=0;' }),
    'deploy.sql': `BEGIN;\n${deploy}COMMIT;\n`,
  });
  return { cwd, rows };
}

/** Of each ten: a table, four added columns of which one is filled, two indexes, a seed, a dropped column and a view. */
export function writeMixed(folder, count, kind) {
  const files = { 'deploy.sql': '' };
  const lookups = {
    sqlite: (name) => `sqlite_master WHERE type = 'index' AND name = '${name}'`,
    postgres: (name) => `pg_class WHERE oid = to_regclass('${name}')`,
    mysql: (name, t) =>
      `information_schema.statistics WHERE table_schema = DATABASE() AND table_name = '${t}' AND index_name = '${name}'`,
  };
  for (let i = 0; i < count; i++) {
    const t = `t${Math.floor(i / 10)}`;
    const column = (name) => ({
      deploy: `ALTER TABLE ${t} ADD COLUMN ${name} integer;`,
      verify: `SELECT ${t}.${name} FROM ${t} WHERE 1=0;`,
      revert: `ALTER TABLE ${t} DROP COLUMN ${name};`,
    });
    const index = (name) => ({
      deploy: `CREATE INDEX ${t}_${name} ON ${t} (${name});`,
      verify: `SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM ${lookups[kind](`${t}_${name}`, t)});`,
      revert: `DROP INDEX ${t}_${name}${kind === 'mysql' ? ` ON ${t}` : ''};`,
    });
    const once = '-- #Once:';
    const step = [
      {
        deploy: `CREATE TABLE ${t} (id integer PRIMARY KEY, name varchar(40));`,
        verify: `SELECT id FROM ${t} WHERE 1=0;`,
        revert: `DROP TABLE ${t};`,
      },
      column('a'),
      column('b'),
      column('c'),
      { ...column('d'), header: once, deploy: `${column('d').deploy}\nUPDATE ${t} SET d = id;` },
      index('a'),
      index('b'),
      {
        header: once,
        deploy: `INSERT INTO ${t} (id, name) VALUES (1, 'first');`,
        revert: `DELETE FROM ${t} WHERE id = 1;`,
      },
      { header: `${once}\n-- #Supersedes: m${i - 5}`, deploy: column('c').revert, revert: column('c').deploy },
      {
        deploy: `CREATE VIEW v${i} AS SELECT id, name FROM ${t};`,
        verify: `SELECT id FROM v${i} WHERE 1=0;`,
        revert: `DROP VIEW v${i};`,
      },
    ][i % 10];
    files[`migrations/m${i}.sql`] = migration({ ...step, needs: i > 0 ? `m${i - 1}` : '' });
    files['deploy.sql'] += `BEGIN;\n${step.deploy}\nCOMMIT;\n`;
  }
  writeFiles(join(folder, `mixed-${kind}-${count}`), files);
  return join(folder, `mixed-${kind}-${count}`);
}

/** Each drops a view and makes it anew. */
export function writeViews(folder, count) {
  const files = {};
  for (let i = 0; i < count; i++) {
    files[`migrations/m${i}.sql`] = migration({
      needs: i > 0 ? `m${i - 1}` : '',
      deploy: `${i > 0 ? '' : 'CREATE TABLE t (id integer);\n'}DROP VIEW IF EXISTS v${i};\nCREATE VIEW v${i} AS SELECT id FROM t;`,
      verify: `SELECT 'asked' FROM v${i} WHERE 1=0;`,
    });
  }
  writeFiles(join(folder, `views-${count}`), files);
  return join(folder, `views-${count}`);
}

/** Each seeds one row of one table. */
export function writeRows(folder, count) {
  const files = { 'migrations/t.sql': table('t', { deploy: 'CREATE TABLE t (id integer PRIMARY KEY);' }) };
  for (let i = 0; i < count; i++) {
    const seed = { needs: 't', deploy: `INSERT INTO t VALUES (${i});`, verify: hasRow(`t WHERE id = ${i}`) };
    files[`migrations/m${i}.sql`] = migration(seed);
  }
  writeFiles(join(folder, `rows-${count}`), files);
  return join(folder, `rows-${count}`);
}
