// The user's option files as one text. The client reads that text, so no value is parsed here.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { causeOf, GomisqlError } from '../../errors.ts';

/** Options that no later flag cancels. */
const UNWANTED = /^\s*(?:loose[-_])?(?:verbose|execute|one[-_]database)\b/;
const MOST_NESTED = 10;

/** `defaults` are the arguments that choose the files. The text is in Latin-1, so that every byte stays as it is. */
export async function readOptionFiles(command: string, defaults: string[]): Promise<string> {
  if (defaults.includes('--no-defaults')) return '';
  const named = (option: string): string | undefined =>
    defaults.find((arg) => arg.startsWith(`${option}=`))?.slice(option.length + 1);
  const sole = named('--defaults-file');
  const required = sole ?? named('--defaults-extra-file');
  try {
    if (required) readFileSync(inHome(required));
  } catch (error) {
    throw new GomisqlError('unknown', `cannot read the option file ${required}: ${causeOf(error)}`);
  }
  const files = sole ? [sole] : await defaultFiles(command, defaults);
  return files.map((file) => readWithIncludes(inHome(file), 0)).join('');
}

const inHome = (path: string): string => path.replace(/^~(?=\/)/, homedir);

async function defaultFiles(command: string, defaults: string[]): Promise<string[]> {
  const { stdout, code } = await execa(command, [...defaults, '--help'], { reject: false, stdin: 'ignore' });
  const list = /^Default options are read from .*\n(.*)/m.exec(stdout ?? '')?.[1];
  if (list !== undefined) return list.trim().split(/ (?=~?\/)/);
  // Starting it will fail in the same way, with a better message.
  if (code) return [];
  throw new GomisqlError('unknown', `${command} --help does not say which option files it reads`, {
    hint: 'name the file with -a --defaults-file=FILE, or give -a --no-defaults',
  });
}

function readWithIncludes(file: string, depth: number): string {
  let group = '';
  let text = '';
  for (const line of linesOf(file)) {
    const [, folder, path] = /^\s*!include(dir)?\s+(.*?)\s*$/.exec(line) ?? [];
    if (/^\s*\[/.test(line)) group = line;
    if (path === undefined) text += UNWANTED.test(line) ? '' : `${line}\n`;
    else if (depth < MOST_NESTED) {
      const place = Buffer.from(path, 'latin1').toString();
      for (const each of folder ? filesIn(place) : [place]) text += readWithIncludes(each, depth + 1);
      text += `${group}\n`;
    }
  }
  return text;
}

/** Like the client, this passes over a file that cannot be read, or that anyone may write. */
function linesOf(file: string): string[] {
  try {
    const status = statSync(file);
    return status.isFile() && status.mode & 0o002 ? [] : readFileSync(file, 'latin1').split('\n');
  } catch {
    return [];
  }
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith('.cnf'))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}
