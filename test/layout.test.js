import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/gomisql.js';

const read = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => [file, readFileSync(join(ROOT, folder, file), 'utf8')]);
const sources = read('src', '.ts');
const imports = sources.flatMap(([file, text]) =>
  Array.from(text.matchAll(/(?:from |import\()'(\.[^']*\.ts)'/g), ([, path]) => [file, join(dirname(file), path)]),
);
const dialectOf = (file) => /\b(postgres|mysql|sqlite)\b/.exec(file)?.[1];

test('imports point one way', () => {
  const layers = ['errors.ts', 'migration', 'plan', 'client', 'engine', 'schema', 'import', 'index.ts', 'cli'];
  const rank = (file) => layers.indexOf(file.split('/')[0]);
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([from, to]) => rank(to) === -1 || rank(from) < rank(to))).toEqual([]);
});

test("nothing outside a dialect's own files asks which database it is", () => {
  const registries = ['migration/syntax/index.ts', 'client/target.ts', 'schema/dialects.ts'];
  const strays = imports.filter(
    ([from, to]) => dialectOf(to) && dialectOf(to) !== dialectOf(from) && !registries.includes(from),
  );
  const askers = sources.filter(([, text]) => /(?:[=!]== |case )'(?:postgres|mysql|sqlite)'/.test(text));
  expect([...strays, ...askers.map(([file]) => file)]).toEqual([]);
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
