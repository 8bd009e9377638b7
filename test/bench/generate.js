// How often `generate` reaches the next step of a real history, as judged by the database's own dump.
// Usage: node test/bench/generate.js <sqlite|postgres|mysql> <folder of another tool's migrations> [first step] [every]
import { copyFileSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { connect, createDatabase } from '../support/databases.js';
import { dump } from '../support/dump.js';
import { gomisql } from '../support/gomisql.js';
import { comparable, schemaDump } from '../support/schema-dump.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';

const [kind, source, first = 0, every = 1] = process.argv.slice(2);
const cwd = privateFolder('generate');
const server = kind === 'sqlite' ? { folder: cwd } : await { postgres: startPostgres, mysql: startMysql }[kind]();
const run = (db, path, ...args) => gomisql(['-u', db.url, '-p', path, ...args], { cwd });

function copyOf(db) {
  if (kind === 'postgres') {
    const copy = connect(kind, server, `${db.name}_copy`);
    db.admin().sql(`CREATE DATABASE ${copy.name} TEMPLATE ${db.name};`);
    return copy;
  }
  const copy = createDatabase(kind, server);
  if (kind === 'mysql') copy.sql(`SET FOREIGN_KEY_CHECKS = 0;\n${dump(db)}`);
  else if (existsSync(db.file)) copyFileSync(db.file, copy.file);
  return copy;
}

/** `copy` is as the step found the database, and `real` as it left it. */
async function judge(copy, real) {
  writeFileSync(join(cwd, 'schema.sql'), schemaDump(real));
  const generated = await run(copy, 'before', 'generate', 'zz-generated', '--allow-drop', '--json');
  if (generated.code !== 0) return ['refused', generated.err];
  const { files } = JSON.parse(generated.out);
  const deployed = await run(copy, 'before', 'deploy');
  for (const { file } of files) rmSync(join(cwd, file));
  const [got, wanted] = [comparable(copy), comparable(real)];
  const odd = [...got.filter((line) => !wanted.includes(line)), ...wanted.filter((line) => !got.includes(line))];
  if (deployed.code !== 0 || odd.length > 0) return ['wrong', deployed.err + odd.join('\n')];
  return [files.length > 0 ? 'reached' : 'no change', process.env.SHOW ? files.map(({ text }) => text).join('\n') : ''];
}

try {
  const real = createDatabase(kind, server);
  const imported = await run(real, 'all', 'import', source);
  if (imported.code !== 0) throw new Error(imported.err);
  const { migrations } = JSON.parse((await run(real, 'all', 'list', '--json')).out);
  const files = readdirSync(join(cwd, 'all'));
  mkdirSync(join(cwd, 'before'));
  const counts = { reached: 0, 'no change': 0, refused: 0, wrong: 0 };
  for (const [at, { name }] of migrations.entries()) {
    const copy = at >= first && (at - first) % every === 0 && copyOf(real);
    const { code, err } = await run(real, 'all', 'deploy', name);
    if (code !== 0) throw new Error(err);
    if (copy) {
      const [outcome, detail] = await judge(copy, real);
      counts[outcome]++;
      if (detail) console.log(`${outcome}: ${at} ${name}\n${detail}`);
      copy.drop();
    }
    const file = files.find((each) => basename(each, '.sql') === name);
    copyFileSync(join(cwd, 'all', file), join(cwd, 'before', file));
  }
  console.log(source, counts);
} finally {
  await server.remove?.();
  rmSync(cwd, { recursive: true, force: true });
}
