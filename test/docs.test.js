// Each page runs in a folder of its own. A block marked file=NAME is written there, and the commands of each console
// block must print what it shows. After a change, vitest -u writes in what they print now.
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS, OPTIONS } from '../src/cli/table.ts';
import { resolveTarget } from '../src/core/databases/target.ts';
import { recipes } from '../src/core/engine/create.ts';
import { FACTS, RULES } from '../src/core/plan/state-table.ts';
import { KINDS } from './support/databases.js';
import { ROOT, SCRIPT, start, writeFiles } from './support/gomisql.js';
import { PATH } from './support/programs.js';
import { tempFolder } from './support/project.js';

const BLOCK = /^```(console|\w+ file=(\S+))\n(.*?)^```$/gms;
const pages = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');

/** The id beside a #Once is random. */
const withFixedIds = (text) => text.replace(/(?<=#Once: \S+ )[0-9a-f]{8}\b/g, '5f3a9c1e');

test.each(pages)('%s shows what its commands print', async (page) => {
  const text = read(page);
  const [cwd, bin] = [tempFolder(), tempFolder()];
  symlinkSync(SCRIPT, join(bin, 'gomisql'));
  writeFiles(cwd, { 'node_modules/gomisql/index.js': readFileSync(join(ROOT, 'dist/index.cjs')) });
  if (text.includes('example migrations'))
    cpSync(join(ROOT, 'migrations'), join(cwd, 'migrations'), { recursive: true });
  const env = { PATH: `${bin}:${PATH}` };
  let actual = text;
  for (const [whole, , file, body] of text.matchAll(BLOCK)) {
    if (file) writeFiles(cwd, { [file]: body });
    let session = '';
    for (const [line, command] of file ? [] : body.matchAll(/^\$ (.*)\n/gm)) {
      const [, name, value] = /^export (\w+)=(.*)/.exec(command) ?? [];
      if (name) env[name] = value;
      const { code, out } = await start('sh', ['-c', `exec 2>&1; ${command}`], { cwd, env });
      session += line + withFixedIds(out) + (code === 0 ? '' : `[exit ${code}]\n`);
    }
    if (!file) actual = actual.replace(whole, () => `\`\`\`console\n${session}\`\`\``);
  }
  await expect(actual).toMatchFileSnapshot(join(ROOT, page));
});

test('links lead somewhere, and the README has one to each page', () => {
  const links = (page) => Array.from(read(page).matchAll(/\]\((?!http)([^)#]+)/g), ([, to]) => join(dirname(page), to));
  expect(pages.flatMap(links).filter((to) => !existsSync(join(ROOT, to)))).toEqual([]);
  expect(links('README.md')).toEqual(expect.arrayContaining(pages.slice(1)));
});

test('links to a heading lead to one', () => {
  const slug = (title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const headingsOf = (page) => Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, title]) => slug(title));
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#([^)]+)/g)]
      .filter(([, to, heading]) => !headingsOf(to ? join(dirname(page), to) : page).includes(heading))
      .map(([link]) => `${page} ${link}`),
  );
  expect(broken).toEqual([]);
});

test('every command, option and variable is documented', () => {
  const words = [
    ...Object.keys(COMMANDS),
    ...Object.entries(OPTIONS).flatMap(([name, { variable }]) => [`--${name}`, variable ?? []].flat()),
  ];
  expect(words.filter((word) => !read('docs/commands.md').includes(word))).toEqual([]);
});

test('the table of states is the one that decides', () => {
  const rows = Array.from(read('docs/states.md').matchAll(/^\| \d+ +\|(.*)\|$/gm), ([, row]) => row.split('|'));
  const printed = rows.map((cells) => cells.map((cell) => cell.replaceAll('`', '').trim()));
  const cellsOf = (rule) => [...FACTS.map((fact) => rule[fact]?.join(', ') ?? ''), rule.state, rule.cause ?? ''];
  expect(printed).toEqual(RULES.map(cellsOf));
});

test.each(KINDS)('the recipes for %s are the tested ones', (kind) => {
  for (const [, sql] of recipes(resolveTarget({ backend: kind }).driver))
    expect(read('docs/verify.md')).toContain(sql.replace('(\n  ', '('));
});
