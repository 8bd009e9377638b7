import type { Launch } from '../dialect.ts';
import type { Target } from '../target.ts';
import { readOptionFiles } from './option-files.ts';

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

/** What a client says of the loose options that it lacks. */
export const LOOSE_WARNING = /^.*unknown (?:option|variable) '(?:--)?loose-.*\n/gm;

export async function launch({ command, args, password, wrapper }: Target, filtered: boolean): Promise<Launch> {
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
