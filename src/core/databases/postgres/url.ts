import type { SessionSettings } from '../../client/endpoint.ts';
import { usageError } from '../../errors.ts';
import { realPathOf } from '../../system/files.ts';
import type { Environment, Location, Urls } from '../driver.ts';
import { optionsInFile } from '../option-file.ts';
import { type ConnectionUrl, isDriverOption, isSecret } from '../url.ts';
import { connectionOptionsIn, SECRET_OPTIONS, takeSecrets } from './arguments.ts';
import { asStartupOptions } from './launch.ts';
import { syntax } from './syntax.ts';

/** Settings of the server that Go's drivers and JDBC take in a URL, and libpq does not. */
const SETTINGS: Record<string, string> = {
  search_path: 'search_path',
  currentschema: 'search_path',
  timezone: 'TimeZone',
  datestyle: 'DateStyle',
  statement_timeout: 'statement_timeout',
  lock_timeout: 'lock_timeout',
  idle_in_transaction_session_timeout: 'idle_in_transaction_session_timeout',
};

/** Other drivers' names for what libpq has too. */
const RENAMED: Record<string, string> = {
  applicationname: 'application_name',
  connecttimeout: 'connect_timeout',
  logintimeout: 'connect_timeout',
};

const ONLY_FOR_DRIVERS =
  /^(?:prepareThreshold|preferQueryMode|reWriteBatchedInserts|stringtype|socketTimeout|tcpKeepAlive|binary_parameters|default_query_exec_mode|uselibpqcompat)$/;

/** From the weakest to the strictest. */
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];

/** The drivers that have `ssl=true` verify the certificate, though libpq would not. */
const SSL_SPELLINGS: Record<string, string> = {
  ...Object.fromEntries(SSL_MODES.map((mode) => [`sslmode=${mode}`, mode])),
  'sslmode=no-verify': 'require',
  'sslaccept=strict': 'verify-full',
  'sslaccept=accept_invalid_certs': 'require',
  'requiressl=1': 'require',
  'requiressl=0': 'prefer',
  'ssl=false': 'disable',
  'ssl=true': 'verify-full',
  'ssl=1': 'verify-full',
  'ssl=': 'verify-full',
};

/** A file that is only of use with TLS asks for it, as it does of Node's driver. */
const MODES_OF_FILES: Record<string, string> = { sslrootcert: 'verify-ca', sslcert: 'require', sslkey: 'require' };

/** libpq gets the URL, but for the options that only other drivers know. */
function readUrl({ rest, query }: ConnectionUrl): { args: string[]; parameters: SessionSettings } {
  const parameters: SessionSettings = {};
  const kept: [string, string][] = [];
  const modes: string[] = [];
  for (const [key, value] of query) {
    const name = key.toLowerCase();
    const mode = SSL_SPELLINGS[`${key}=${value.toLowerCase()}`];
    if (value && Object.hasOwn(MODES_OF_FILES, key))
      modes.push(value === 'system' ? 'verify-full' : `${MODES_OF_FILES[key]}`);
    if (mode) modes.push(mode);
    else if (Object.hasOwn(SETTINGS, name)) parameters[SETTINGS[name] as string] = value;
    // Prisma's is one name, and its letter case counts.
    else if (key === 'schema') parameters.search_path = syntax.identifier(value);
    else if (Object.hasOwn(RENAMED, name)) kept.push([RENAMED[name] as string, value]);
    else if (!isDriverOption(key) && !ONLY_FOR_DRIVERS.test(key)) kept.push([key, value]);
  }
  if (/^"?"?$/.test(parameters.search_path ?? 'none')) throw usageError('the URL names an empty schema');
  const unknown = kept.find(([key]) => isSecret(key) && !SECRET_OPTIONS.includes(key));
  if (unknown) throw usageError(`the URL has an option that the client does not know: ${unknown[0]}`, 'take it out');
  const strictest = SSL_MODES.findLast((mode) => modes.includes(mode));
  if (strictest) kept.unshift(['sslmode', strictest]);
  const search = kept.map((pair) => pair.map((text) => encodeURIComponent(text).replaceAll('%2F', '/')).join('='));
  // JDBC allows a database's name alone.
  const place = rest.replace(/\?.*/s, '').replace(/^(?!\/\/)/, '///');
  return { args: ['-d', `postgresql:${place}${search.length > 0 ? `?${search.join('&')}` : ''}`], parameters };
}

function locate(args: string[], env: Environment): Location[] {
  const given = connectionOptionsIn(args);
  const service = given.service ?? env.PGSERVICE;
  const files = [
    `${env.PGSYSCONFDIR ?? '/etc/postgresql-common'}/pg_service.conf`,
    env.PGSERVICEFILE ?? `${env.HOME}/.pg_service.conf`,
  ];
  const ofService = files.map((file) => (service ? optionsInFile(file, [service]) : {}));
  const options = { ...ofService.findLast((each) => Object.keys(each).length > 0), ...given };
  const hosts = (options.host || options.hostaddr || env.PGHOST || env.PGHOSTADDR || '').split(',');
  const ports = (options.port || env.PGPORT || '').split(',');
  const database = options.dbname || env.PGDATABASE || options.user || env.PGUSER || '';
  return hosts.map((host, at) => ({
    database,
    user: options.user || env.PGUSER,
    port: ports[ports.length > 1 ? at : 0] || '5432',
    ...(host.startsWith('/') ? { socket: realPathOf(host) } : { host }),
  }));
}

function environmentFor(url: ConnectionUrl, parameters?: SessionSettings): Environment {
  const { host, hostaddr, port, user, dbname, service, ...rest } = connectionOptionsIn(readUrl(url).args);
  const ofTls = Object.entries(rest).filter(([name]) => /^ssl(?!password)/.test(name));
  return {
    ...Object.fromEntries(ofTls.map(([name, value]) => [`PG${name.toUpperCase()}`, value])),
    ...(url.password && { PGPASSWORD: url.password }),
    ...(parameters && { PGOPTIONS: asStartupOptions(parameters) }),
    PGHOST: host,
    PGHOSTADDR: hostaddr,
    PGPORT: port,
    PGUSER: user,
    PGDATABASE: dbname,
    PGSERVICE: service,
  };
}

export const urls: Urls = { read: readUrl, takeSecrets, locate, environmentFor };
