import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadEnvFile } from '../../../src/core/config/env-file.ts';
import { writeFiles } from '../../support/gomisql.js';
import { tempFolder } from '../../support/project.js';

function load(text) {
  const [folder, env] = [tempFolder(), { SET: 'x' }];
  writeFiles(folder, { '.env': text });
  loadEnvFile(join(folder, '.env'), env);
  return env;
}

test.each([
  ['export A = pass#word # a comment', 'pass#word'],
  ['A=`pass`', '`pass`'],
  [String.raw`A="C:\repo\\new\n\"$SET\""`, 'C:\\repo\\new\n"x"'],
  [String.raw`A='$SET\n'`, String.raw`$SET\n`],
  ['A="two\nlines"\r', 'two\nlines'],
  ['\ufeffB=1\nA=$B$UNSET', '1$UNSET'],
])('%j', (text, value) => {
  expect(load(`${text}\n`).A).toBe(value);
});

test.each(['A="open', 'just words'])('%j is named with its line', (line) => {
  expect(() => load(`B=1\n${line}\n`)).toThrow(
    expect.objectContaining({ problems: [expect.objectContaining({ line: 2 })] }),
  );
});
