import type { SessionSettings } from '../../client/endpoint.ts';
import { usageError } from '../../errors.ts';
import { realPathOf } from '../../system/files.ts';
import type { Environment, Location, Urls } from '../driver.ts';
import { optionsInFile } from '../option-file.ts';
import { type ConnectionUrl, isDriverOption, percentDecode } from '../url.ts';

/** Each vendor's client skips the other's options. MariaDB's insists on TLS only if it verifies the certificate too. */
const MARIADB_INSISTS = ['--loose-ssl', '--loose-ssl-verify-server-cert'];
/** Without TLS, Oracle's client needs the server's key to send a password. */
const FETCH_KEY = '--loose-get-server-public-key';
const SSL_MODES: Record<string, string[]> = {
  disable: ['--loose-ssl-mode=DISABLED', '--loose-skip-ssl', '--loose-skip-ssl-verify-server-cert', FETCH_KEY],
  prefer: ['--loose-ssl-mode=PREFERRED', '--loose-skip-ssl-verify-server-cert'],
  require: ['--loose-ssl-mode=REQUIRED', ...MARIADB_INSISTS],
  'verify-ca': ['--loose-ssl-mode=VERIFY_CA', ...MARIADB_INSISTS],
  'verify-full': ['--loose-ssl-mode=VERIFY_IDENTITY', ...MARIADB_INSISTS],
};

/** How libpq, Oracle, Go, JDBC and Prisma spell those modes, in lower case. */
const SSL_SPELLINGS: [RegExp, string][] = [
  [/^(?:ssl-?mode=disabled?|(?:tls|usessl|ssl)=false)$/, 'disable'],
  [/^(?:ssl-?mode|tls)=prefer(?:red)?$/, 'prefer'],
  [/^(?:ssl-?mode=required?|tls=skip-verify|(?:usessl|requiressl)=true|sslaccept=accept_invalid_certs)$/, 'require'],
  [/^(?:ssl-?mode=verify[-_]ca|verifyservercertificate=true)$/, 'verify-ca'],
  [/^(?:ssl-?mode=verify[-_](?:full|identity)|(?:tls|ssl)=true|sslaccept=strict)$/, 'verify-full'],
];

/** A file that is only of use with TLS asks for it. */
const MODES_OF_FILES: Record<string, string> = { 'ssl-ca': 'verify-ca', 'ssl-cert': 'require', 'ssl-key': 'require' };

/** What steers only a driver, and what the client does anyway. In lower case. */
const IGNORED = new RegExp(
  '^(?:(?:parsetime|loc|multistatements|interpolateparams|(?:read|write|connect_?|socket)?timeout|maxallowedpacket|' +
    'allownativepasswords|columnswithalias|clientfoundrows|servertimezone|useunicode|autoreconnect|allowmultiqueries|' +
    'rewritebatchedstatements|zerodatetimebehavior|\\w*prepstmt\\w*|reconnect|pool)=.*|' +
    '(?:charset|characterencoding|encoding)=utf-?8.*|(?:allowpublickeyretrieval|requiressl|verifyservercertificate)=false)$',
);

/** Variables of the server that Go's driver takes in a URL. */
const SETTINGS: Record<string, string> = {
  collation: 'collation_connection',
  sql_mode: 'sql_mode',
  time_zone: 'time_zone',
  foreign_key_checks: 'foreign_key_checks',
};

/** The arguments will follow those that the user has `given`. */
function readUrl(url: ConnectionUrl, given: string[]): { args: string[]; parameters: SessionSettings } {
  const args = addressOf(url, given);
  const parameters: SessionSettings = {};
  const modes: string[] = [];
  for (const [key, value] of url.query) {
    const pair = `${key}=${value}`.toLowerCase();
    const mode = SSL_SPELLINGS.find(([spelling]) => spelling.test(pair))?.[1];
    // Unlike Oracle's, MariaDB's JDBC driver verifies.
    if (pair === 'usessl=true' && url.scheme.toLowerCase() === 'mariadb') modes.push('verify-full');
    if (Object.hasOwn(MODES_OF_FILES, key)) modes.push(MODES_OF_FILES[key] as string);
    if (mode) modes.push(mode);
    else if (/^(?:user|socket|ssl-(?:ca|cert|key))$/.test(key)) args.push(`--${key}=${value}`);
    else if (pair === 'allowpublickeyretrieval=true') args.push(FETCH_KEY);
    else if (Object.hasOwn(SETTINGS, key)) parameters[SETTINGS[key] as string] = value.replace(/^'(.*)'$/s, '$1');
    else if (!IGNORED.test(pair) && !isDriverOption(key)) {
      const hint = `${/ssl|tls/i.test(key) ? 'spell it anew' : 'take it out'}; the URL takes socket, ssl-ca, ssl-cert, ssl-key, and sslmode (${Object.keys(SSL_MODES).join(', ')}), and -a takes the client's own options`;
      throw usageError(`the mysql:// URL has an option or value that is not known: ${key}`, hint);
    }
  }
  const strictest = Object.keys(SSL_MODES).findLast((mode) => modes.includes(mode));
  return { args: [...args, ...(SSL_MODES[strictest ?? ''] ?? [])], parameters };
}

function addressOf({ user, host, path, query }: ConnectionUrl, given: string[]): string[] {
  const [, name = '', port] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(percentDecode(host)) ?? [];
  const database = percentDecode(path.replace(/^\//, ''));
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
  return args;
}

/** The client takes the start of a long option for the whole, and a password after other letters. */
const PASSWORD = /^(?:(-[A-CEGHLNTUVXbcfinoqrstvw]*)p|--(?:loose-)?pas(?:s(?:w(?:o(?:rd?)?)?)?)?1?=)(.+)$/s;

function takeSecrets(args: string[]): ReturnType<NonNullable<Urls['takeSecrets']>> {
  const secrets: Record<string, string> = {};
  const rest = args.flatMap((arg) => {
    const [, letters = '-', password] = PASSWORD.exec(arg) ?? [];
    if (password === undefined) return arg;
    secrets.password = password;
    return letters === '-' ? [] : letters;
  });
  return { args: rest, secrets };
}

function locate(args: string[], env: Environment): Location[] {
  const { rest, option, operand } = readArguments(args);
  const last = (letter: string, name: string): string | undefined => {
    const pattern = new RegExp(`^(?:-${letter}|--${name}(?:=|$))(.*)`, 's');
    const at = rest.findLastIndex((arg) => pattern.test(arg));
    return at === -1 ? undefined : pattern.exec(rest[at] ?? '')?.[1] || rest[at + 1];
  };
  const named = (name: string): string | undefined =>
    rest.findLast((arg) => arg.startsWith(`--${name}=`))?.slice(name.length + 3);
  const usual = rest.includes('--no-defaults')
    ? []
    : ['/etc/my.cnf', '/etc/mysql/my.cnf', named('defaults-extra-file'), `${env.HOME}/.my.cnf`];
  const groups = ['client', 'mysql'].flatMap((group) => [group, group + (named('defaults-group-suffix') ?? '')]);
  const files = named('defaults-file') ? [named('defaults-file')] : usual;
  const ofFiles: Environment = Object.assign({}, ...files.map((file) => file && optionsInFile(file, groups)));
  const host = last('h', 'host') ?? ofFiles.host ?? env.MYSQL_HOST;
  const database = operand ?? option ?? ofFiles.database ?? '';
  const [socket, port] = [last('S', 'socket'), last('P', 'port')];
  const usesSocket = /^(?:localhost)?$/.test(host ?? '') && !rest.includes('--protocol=tcp') && (socket || !port);
  // Nothing says which port the server of a socket has.
  if (usesSocket) return [{ host, database, socket: socket && realPathOf(socket) }];
  return [{ host, database, port: port ?? ofFiles.port ?? env.MYSQL_TCP_PORT ?? '3306' }];
}

/** No variable names the database itself. */
function environmentFor(url: ConnectionUrl): Environment {
  const { host, port, socket } = locate(['--no-defaults', ...readUrl(url, []).args], {})[0] as Location;
  return { MYSQL_HOST: host, MARIADB_HOST: host, MYSQL_TCP_PORT: port, MYSQL_UNIX_PORT: socket };
}

export const urls: Urls = { read: readUrl, takeSecrets, locate, environmentFor };

const TAKES_VALUE =
  /^(?:-[uhPSD]|--(?:user|host|port|socket|database|protocol|ssl-(?:ca|cert|key)|connect-timeout|init-command))$/;

/** The database is named by an option or by an operand. The client goes by the operand, wherever it stands. */
export function readArguments(args: string[]): { rest: string[]; option?: string; operand?: string } {
  const found: ReturnType<typeof readArguments> = { rest: [] };
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [args[++at] ?? ''] : [];
    if (/^[^-]/.test(arg)) found.operand = arg;
    else if (/^(?:-D|--database\b)/.test(arg)) found.option = value[0] ?? arg.replace(/^-D|^--database=/, '');
    else found.rest.push(arg, ...value);
  }
  return found;
}
