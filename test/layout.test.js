import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import toposort from 'toposort';
import { expect, test } from 'vitest';
import { SYNTAXES } from '../src/databases/index.ts';
import { ROOT, SCRIPT } from './support/gomisql.js';

const read = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => [file, readFileSync(join(ROOT, folder, file), 'utf8')]);
const sources = read('src', '.ts');
const imports = sources.flatMap(([file, text]) =>
  Array.from(text.matchAll(/(?:from |import\()'(\.[^']*\.ts)'/g), ([, path]) => [file, join(dirname(file), path)]),
);
const DATABASES = SYNTAXES.map(({ name }) => name);
const databaseOf = (file) => DATABASES.find((name) => file.startsWith(`databases/${name}/`));
const FOLDERS =
  'sql project plan client catalog databases engine preflight config bundle routines authoring import'.split(' ');

test('imports point one way', () => {
  const layers = ['errors.ts', 'names.ts', ...FOLDERS, 'index.ts', 'cli'];
  const rank = (file) => layers.indexOf(file.split('/')[0]);
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([from, to]) => rank(to) === -1 || rank(from) < rank(to))).toEqual([]);
});

test('no files import each other in a circle, types included', () => {
  expect(() => toposort(imports)).not.toThrow();
});

test("nothing outside a database's own folder asks which database it is", () => {
  const strays = imports.filter(
    ([from, to]) => databaseOf(to) && databaseOf(to) !== databaseOf(from) && from !== 'databases/index.ts',
  );
  const askers = sources.filter(([, text]) => /(?:[=!]== |case )'(?:postgres|mysql|sqlite|duckdb)'/.test(text));
  expect([...strays, ...askers.map(([file]) => file)]).toEqual([]);
});

test("the page on adding a database names each file of a database's folder", () => {
  const files = DATABASES.flatMap((name) => readdirSync(join(ROOT, 'src/databases', name)));
  const page = readFileSync(join(ROOT, 'docs/adding-a-database.md'), 'utf8');
  expect(files.filter((file) => !page.includes(`\`${file}\``))).toEqual([]);
});

test('the newest database is one folder and one line', () => {
  const naming = [...sources, ...read('src', '.sh')].filter(
    ([file, text]) => /duckdb/i.test(text) && databaseOf(file) !== 'duckdb',
  );
  expect(naming.map(([file]) => file)).toEqual(['databases/index.ts']);
});

test('execa is loaded only where it is used, since that takes longer than starting a client', () => {
  expect(sources.filter(([, text]) => /^import .* from 'execa'/m.test(text)).map(([file]) => file)).toEqual([]);
});

test('test/ mirrors src/', () => {
  expect(readdirSync(join(ROOT, 'test'))).toEqual(expect.arrayContaining([...FOLDERS, 'cli']));
});

test('the script can be read, and has the licences of what it bundles', () => {
  const script = readFileSync(SCRIPT, 'utf8');
  expect(script).toMatch(/^\/\/ src\/engine\/migrate\.ts\nasync function runInOneCommit\(run\d*, writer, tasks/m);
  expect(script).not.toMatch(/node:vm|\beval\(|new Function\(/);
  for (const name of ['execa', 'toposort', 'minimist', 'shlex', 'smol-toml'])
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
