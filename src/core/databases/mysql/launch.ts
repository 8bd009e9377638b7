import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Connector } from '../../client/driver.ts';
import type { Endpoint, Launch } from '../../client/endpoint.ts';
import { causeOf, GomisqlError } from '../../errors.ts';
import { homeFolder } from '../../system/files.ts';
import { capture } from '../../system/process.ts';

/** The client reads these only at the front. The first three choose its files. */
const FRONT_OPTION = /^--(?:no-defaults|defaults-[\w-]+|login-path|no-login-paths)\b/;
const CHOOSES_FILES = /^--(?:no-defaults|defaults-file|defaults-extra-file)\b/;
const UNWANTED = /^(?:-v+|--verbose|-o|--one-database)$/;

const SWITCHED_OFF = [
  ...['column-names', 'column-type-info', 'table', 'vertical', 'auto-vertical-output', 'html', 'xml', 'show-warnings'],
  ...['force', 'safe-updates', 'reconnect', 'binary-mode', 'named-commands'],
];

/** Each is one plain word, since ssh hands its arguments to a shell. A client may lack the loose ones. */
export const OVERRIDES = [
  '--batch',
  '--raw',
  '--unbuffered',
  '--comments',
  '--line-numbers',
  '--default-character-set=utf8mb4',
  ...SWITCHED_OFF.map((option) => `--skip-${option}`),
  '--loose-skip-binary-as-hex',
  '--loose-skip-print-query-on-error',
  '--loose-skip-progress-reports',
  '--loose-abort-source-on-error',
  '--loose-commands',
];

export const connector: Connector = {
  commands: ['mysql', 'mariadb'],
  debianPackage: 'mariadb-client',
  launch,
  // `verbose` echoes each statement between rules, and `execute` exits without reading its input.
  misconfigured: (output, stderr) => /^-{14}$/m.test(output) || /exited with code 0/.test(stderr),
  address: { ask: 'status\n', read: readAddress },
  absent: /\(1049\)/,
};

/** Only the client knows by which way it came. */
function readAddress(status: string): string {
  const field = (name: string): string => new RegExp(`^${name}:\\s*(.*)`, 'm').exec(status)?.[1] ?? '';
  const user = encodeURIComponent(field('Current user').replace(/@[^@]*$/, ''));
  const database = encodeURIComponent(field('Current database'));
  const socket = encodeURIComponent(field('UNIX socket')).replaceAll('%2F', '/');
  if (socket) return `mysql://${user}@localhost/${database}?socket=${socket}`;
  const host = field('Connection').replace(/ via .*/, '');
  return `mysql://${user}@${host.includes(':') ? `[${host}]` : host}:${field('TCP port')}/${database}`;
}

async function launch({ command, args, password, wrapper }: Endpoint, filtered: boolean): Promise<Launch> {
  const front = args.filter((arg) => FRONT_OPTION.test(arg));
  const given = args.filter((arg) => !front.includes(arg) && !UNWANTED.test(arg));
  // The user's arguments may replace these two; an option file may not.
  const rest = ['--init-command=COMMIT', '--connect-timeout=30', ...given, ...OVERRIDES];
  if (wrapper || !(password || filtered))
    return { args: [...front, ...rest], env: password ? { MYSQL_PWD: password } : {} };

  // An option file outranks MYSQL_PWD, so the client gets one of ours that holds the user's options too.
  const theirs = Buffer.from(await readOptionFiles(command, front), 'latin1');
  const ours = Buffer.from(password ? `[client]\npassword="${escaped(password)}"\n` : '');
  return {
    args: ['--defaults-file=/dev/fd/3', ...front.filter((arg) => !CHOOSES_FILES.test(arg)), ...rest],
    secret: Buffer.concat([theirs, ours]),
  };
}

function escaped(value: string): string {
  return value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
}

/** Options that no later flag cancels. */
const UNWANTED_LINE = /^\s*(?:loose[-_])?(?:verbose|execute|one[-_]database)\b/;
const MOST_NESTED = 10;

/**
 * The user's option files as one text, which the client will parse. `defaults` are the arguments that choose them.
 * The text is in Latin-1, so that every byte stays as it is.
 */
async function readOptionFiles(command: string, defaults: string[]): Promise<string> {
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

const inHome = (path: string): string => path.replace(/^~(?=\/)/, () => homeFolder() ?? '~');

async function defaultFiles(command: string, defaults: string[]): Promise<string[]> {
  const { stdout, startError } = await capture(command, [...defaults, '--help']);
  const list = /^Default options are read from .*\n(.*)/m.exec(stdout.toString())?.[1];
  if (list !== undefined) return list.trim().split(/ (?=~?\/)/);
  // Starting it will fail in the same way, with a better message.
  if (startError) return [];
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
    if (path === undefined) text += UNWANTED_LINE.test(line) ? '' : `${line}\n`;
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
