import { execa } from 'execa';
import { usageError } from '../../errors.ts';
import type { Launch } from '../dialect.ts';
import type { Target } from '../target.ts';
import { type ConnectionUrl, percentDecode } from '../url.ts';
import { readArguments } from './admin.ts';

/** The client reads these only at the front. */
const DEFAULTS_OPTION = /^--(?:no-defaults|defaults-[\w-]+|login-path)\b/;
/** Options that no later flag cancels. */
const UNWANTED = /^--(?:loose[-_])?(?:verbose|execute)\b/;

/** Each is one plain word, since ssh hands its arguments to a shell. */
export const OVERRIDES = [
  '--batch',
  '--raw',
  '--unbuffered',
  '--comments',
  '--default-character-set=utf8mb4',
  ...'column-names force table vertical html xml safe-updates reconnect show-warnings binary-mode named-commands'
    .split(' ')
    .map((option) => `--skip-${option}`),
  '--line-numbers',
  '--loose-skip-print-query-on-error',
  '--loose-abort-source-on-error',
];

const SSL_MODES: Record<string, string[]> = {
  disable: ['--skip-ssl'],
  prefer: [],
  // This is the only way to make MariaDB's client refuse a server without TLS.
  require: ['--ssl', '--ssl-verify-server-cert'],
  'verify-ca': ['--ssl', '--ssl-verify-server-cert'],
  'verify-full': ['--ssl', '--ssl-verify-server-cert'],
};

export function argumentsFor({ user, host, path, query }: ConnectionUrl, given: string[]): string[] {
  const [, name = '', port] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(percentDecode(host)) ?? [];
  const database = percentDecode(path.slice(1));
  if (database && (readArguments(given).operand ?? database) !== database) {
    const hint = "take it out of -a, GOMISQL_ARGS or args; if it is an option's value, write --option=value";
    throw usageError(`the URL names the database ${database}, and the client's arguments name another`, hint);
  }
  const args = [];
  if (user) args.push(`--user=${percentDecode(user)}`);
  if (name) args.push(name.startsWith('/') ? `--socket=${name}` : `--host=${name}`);
  if (port) args.push(`--port=${port}`);
  if (port && !query.some(([key]) => key === 'socket')) args.push('--protocol=tcp');
  if (database) args.push(`--database=${database}`);
  for (const [key, value] of query) {
    const mode =
      /^ssl-?mode$/.test(key) &&
      SSL_MODES[
        value
          .toLowerCase()
          .replace(/(?<=le|re)d$|red$/, '')
          .replace('_', '-')
      ];
    if (mode) args.push(...mode);
    else if (/^(?:socket|ssl-(?:ca|cert|key))$/.test(key)) args.push(`--${key}=${value}`);
    else {
      const hint = `it takes socket, ssl-ca, ssl-cert, ssl-key, and sslmode (${Object.keys(SSL_MODES).join(', ')}); give others with -a`;
      throw usageError(`the mysql:// URL has an option or value that is not known: ${key}`, hint);
    }
  }
  return args;
}

export async function launch({ args, password, wrapper }: Target, filtered: boolean): Promise<Launch> {
  const defaults = args.filter((arg) => DEFAULTS_OPTION.test(arg));
  const given = args.filter((arg) => !defaults.includes(arg) && !/^(?:-v+|--verbose)$/.test(arg));
  // The user's arguments may replace these two; an option file may not.
  const rest = ['--init-command=COMMIT', '--connect-timeout=30', ...given, ...OVERRIDES];
  if (wrapper || !(password || filtered))
    return { args: [...defaults, ...rest], env: password ? { MYSQL_PWD: password } : {} };

  // An option file outranks MYSQL_PWD, so the client gets one of ours that holds the user's options too.
  const options = (await readOptionFiles(defaults)).filter((option) => !UNWANTED.test(option));
  if (password) options.push(`--password=${password}`);
  return { args: ['--defaults-file=/dev/fd/3', ...rest], secret: `[client]\n${options.map(optionLine).join('')}` };
}

async function readOptionFiles(defaults: string[]): Promise<string[]> {
  const groups = ['client', 'client-server', 'client-mariadb', 'mysql', 'mariadb-client'];
  const { stdout } = await execa('my_print_defaults', [...defaults, ...groups], { reject: false, stdin: 'ignore' });
  return (stdout ?? '').split('\n').filter((line) => line.startsWith('--'));
}

function optionLine(option: string): string {
  const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(option) ?? [];
  if (value === undefined) return `${name}\n`;
  return `${name}="${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r')}"\n`;
}
