// The same migrations in each tool's format.
import { join } from 'node:path';
import { migration, writeFiles } from '../support/gomisql.js';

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
