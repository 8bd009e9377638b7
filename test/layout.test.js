import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import toposort from 'toposort';
import { expect, test } from 'vitest';
import { DATABASES } from '../src/core/databases/index.ts';
import { KINDS } from './support/databases.js';
import { launch, ROOT, SCRIPT, table, writeFiles } from './support/gomisql.js';
import { project } from './support/project.js';

const read = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => [file, readFileSync(join(ROOT, folder, file), 'utf8')]);
const sources = read('src', '.ts');
const imports = sources.flatMap(([file, text]) =>
  Array.from(text.matchAll(/(?:from |import\(|require\()'(\.[^']*\.ts)'/g), ([, path]) => [
    file,
    join(dirname(file), path),
  ]),
);
const NAMES = DATABASES.map(({ name }) => name);
const databaseOf = (file) => NAMES.find((name) => file.includes(`/databases/${name}/`));
const within = (parent, names) => names.split(' ').map((name) => `${parent}/${name}`);
const LAYERS = [
  ...within('core', 'errors.ts names.ts system sql project plan client databases engine config'),
  ...within('tools', 'catalog databases scratch preflight bundle routines authoring import'),
  'index.ts',
  'cli',
];

test('imports point one way, so the core knows nothing of the tools', () => {
  const rank = (file) => LAYERS.findIndex((layer) => file === layer || file.startsWith(`${layer}/`));
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([from, to]) => rank(to) === -1 || rank(from) < rank(to))).toEqual([]);
});

test.each(KINDS)('%s: create, deploy, list and revert load the core alone, and one database', async (kind) => {
  const { cwd, db } = project(kind, { a: table('a') });
  // The build wraps each source file in a function that has its name.
  const traced = readFileSync(SCRIPT, 'utf8').replace(/^ {2}"(src\/.*)"\(\) \{$/gm, '$& console.error("loads $1");');
  writeFiles(cwd, { 'traced.cjs': traced });
  for (const command of ['deploy', 'list', 'revert a', 'create b']) {
    const { code, err } = await launch(['-u', db.url, ...command.split(' ')], { cwd, script: 'traced.cjs' });
    const loaded = err.match(/(?<=^loads ).*/gm);
    expect(code, err).toBe(0);
    expect(loaded.filter((file) => file.startsWith('src/tools/'))).toEqual([]);
    expect([...new Set(loaded.flatMap((file) => databaseOf(file) ?? []))]).toEqual([kind]);
  }
});

test('no files import each other in a circle, types included', () => {
  expect(() => toposort(imports)).not.toThrow();
});

test("nothing outside a database's own folder asks which database it is", () => {
  const strays = imports.filter(
    ([from, to]) => databaseOf(to) && databaseOf(to) !== databaseOf(from) && !from.endsWith('/databases/index.ts'),
  );
  const askers = sources.filter(([, text]) => /(?:[=!]== |case )'(?:postgres|mysql|sqlite|duckdb)'/.test(text));
  expect([...strays, ...askers.map(([file]) => file)]).toEqual([]);
});

test("the page on adding a database names each file of a database's folder", () => {
  const files = NAMES.flatMap((name) =>
    ['core', 'tools'].flatMap((part) => readdirSync(join(ROOT, 'src', part, 'databases', name))),
  );
  const page = readFileSync(join(ROOT, 'docs/adding-a-database.md'), 'utf8');
  expect(files.filter((file) => !page.includes(`\`${file}\``))).toEqual([]);
});

test('the newest database is one folder and one line in the core, and the same in the tools', () => {
  const naming = [...sources, ...read('src', '.sh')].filter(
    ([file, text]) => /duckdb/i.test(text) && databaseOf(file) !== 'duckdb',
  );
  expect(naming.map(([file]) => file)).toEqual(['core/databases/index.ts', 'tools/databases/index.ts']);
});

test('one module starts processes, with execa, and one writes files', () => {
  const using = (pattern) => sources.filter(([, text]) => pattern.test(text)).map(([file]) => file);
  expect(using(/'(?:execa|node:child_process)'/)).toEqual(['core/system/process.ts']);
  // The other two make an empty file for a database, or for its lock.
  expect(using(/\bwriteFileSync\(/).sort()).toEqual([
    'core/databases/sqlite/lock.ts',
    'core/system/files.ts',
    'tools/databases/sqlite/admin.ts',
  ]);
});

test("in the core, only sql/ and a dialect's syntax look at the words of a statement", () => {
  const searches = /(?:statement|each|first)\??\.(?:has|startsWith)\(|\.tokens\b|statement\.effects|\.mayDoAnything/;
  const readers = sources.filter(([file, text]) => file.startsWith('core/') && searches.test(text));
  const strays = readers.filter(([file]) => !file.startsWith('core/sql/') && !file.endsWith('/syntax.ts'));
  expect([readers.length > 4, strays.map(([file]) => file)]).toEqual([true, []]);
});

test('test/ mirrors src/', () => {
  const untested = LAYERS.filter((layer) => !layer.endsWith('.ts') && !existsSync(join(ROOT, 'test', layer)));
  // What a database's folder gives the tools is tested through those tools.
  expect(untested).toEqual(['tools/databases']);
});

test('the script can be read, and has the licences of what it bundles', () => {
  const script = readFileSync(SCRIPT, 'utf8');
  expect(script).toMatch(/^\/\/ src\/core\/engine\/rules\.ts\nfunction runAlone\(run\d*, writer, task/m);
  expect(script).not.toMatch(/node:vm|\beval\(|new Function\(/);
  for (const name of ['execa', 'toposort', 'minimist', 'shlex', 'smol-toml', 'dotenv', 'write-file-atomic', 'p-map'])
    expect(script).toMatch(new RegExp(`^// ${name} \\d[^]*?Permission|^// ${name} \\d[^]*?Redistribution`, 'm'));
});

test('every exported value is used in another file', () => {
  const users = [...sources, ...read('test', '.js'), ['', readFileSync(join(ROOT, 'gomisql.ts'), 'utf8')]];
  const words = users.map(([file, text]) => [file, new Set(text.match(/\w+/g))]);
  const unused = sources.flatMap(([file, text]) =>
    Array.from(text.matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm), ([, name]) => name)
      .filter((name) => !words.some(([other, held]) => other !== file && held.has(name)))
      .map((name) => `${file} ${name}`),
  );
  expect(unused).toEqual([]);
});
