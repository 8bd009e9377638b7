import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS, OPTIONS } from '../../src/cli/table.ts';
import { ONE_KIND } from '../support/databases.js';
import { ROOT, SCRIPT, start, table } from '../support/gomisql.js';
import { project } from '../support/project.js';
import { terminal } from '../support/terminal.js';

const diamond = {
  a: table('a'),
  b: table('b', { needs: 'a' }),
  'c"': table('c', { needs: 'a' }),
  'd-last': table('d', { needs: 'b c"' }),
};

test.each(ONE_KIND)('%s: graph draws a tree, with states when connected, or text for other tools', async (kind) => {
  const { raw, ok } = project(kind, diamond);
  expect((await raw(['graph'])).out).toBe('a\n├─ b\n└─ c"\n   └─ d-last (also needs b)\n');
  await ok('deploy', 'a');
  expect(await ok('graph')).toMatch(/^a \[deployed\]\n├─ b \[pending\]/);
  expect((await raw(['graph', '--format', 'dot'])).out).toMatch(
    /^digraph.*m2 \[label="c\\""\].*m1 -> m3\n {2}m2 -> m3\n\}/s,
  );
  expect((await raw(['graph', '--format', 'mermaid'])).out).toMatch(/^flowchart.*m2\["c#34;"\].*m0 --> m1/s);
});

test.each([
  ['bash --norc', 'eval "$(gomisql completion bash)"'],
  ['zsh -f', 'autoload compinit; compinit -uD; eval "$(gomisql completion zsh)"'],
])('%s completes commands, options and names', async (shell, load) => {
  const { type, press, sees } = terminal(project('sqlite', diamond).cwd, {}, shell);
  type(`${load}; echo loaded$?`);
  await sees(/loaded0/);
  press('gomisql -b sqlite3 dep', 'Tab', '--dry', 'Tab', 'd-', 'Tab');
  await sees(/gomisql -b sqlite3 deploy --dry-run d-last/);
});

test('fish completes commands and names', async () => {
  const { cwd } = project('sqlite', diamond);
  symlinkSync(SCRIPT, join(cwd, 'gomisql'));
  const script =
    'set -p PATH $PWD; gomisql completion fish | source; complete -C "gomisql dep"; complete -C "gomisql revert d-"';
  expect((await start('fish', ['-N', '-c', script], { cwd })).out).toMatch(/^deploy\t.*\nd-last\n$/);
});

test('the man page has every command and option', async () => {
  const { out, err } = await start('man', ['--warnings', '-l', join(ROOT, 'dist/gomisql.1')], {
    env: { MANWIDTH: '200' },
  });
  const words = [
    ...Object.keys(COMMANDS).map((name) => `\n       ${name}`),
    ...Object.keys(OPTIONS).map((name) => `--${name}`),
  ];
  expect([words.filter((word) => !out.includes(word)), err]).toEqual([[], '']);
});
