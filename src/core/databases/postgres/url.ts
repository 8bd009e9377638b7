import type { SessionSettings } from '../../client/endpoint.ts';
import { usageError } from '../../errors.ts';
import type { Urls } from '../driver.ts';
import { type ConnectionUrl, isDriverOption } from '../url.ts';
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

/** libpq gets the URL as it was written, but for the options that only other drivers know. */
function readUrl({ rest, query }: ConnectionUrl): { args: string[]; parameters: SessionSettings } {
  const [address = '', search = ''] = rest.split(/\?(.*)/s);
  const written = search.split('&');
  const parameters: SessionSettings = {};
  const kept: string[] = [];
  for (const [at, [key, value]] of query.entries()) {
    const name = key.toLowerCase();
    if (Object.hasOwn(SETTINGS, name)) parameters[SETTINGS[name] as string] = value;
    // Prisma's is one name, and its letter case counts.
    else if (key === 'schema') parameters.search_path = syntax.identifier(value);
    else if (Object.hasOwn(RENAMED, name)) kept.push(`${RENAMED[name]}=${encodeURIComponent(value)}`);
    else if (!isDriverOption(key) && !ONLY_FOR_DRIVERS.test(key)) kept.push(tlsOption(key, value) ?? written[at] ?? '');
  }
  if (/^"?"?$/.test(parameters.search_path ?? 'none')) throw usageError('the URL names an empty schema');
  // JDBC allows a database's name alone.
  const place = address.startsWith('//') ? address : `///${address}`;
  return { args: ['-d', `postgresql:${place}${kept.length > 0 ? `?${kept.join('&')}` : ''}`], parameters };
}

function tlsOption(key: string, value: string): string | undefined {
  const spellings: Record<string, string> = {
    'sslmode=no-verify': 'sslmode=require',
    'sslaccept=strict': 'sslmode=verify-full',
    'sslaccept=accept_invalid_certs': 'sslmode=require',
    'ssl=false': 'sslmode=disable',
  };
  return spellings[`${key}=${value}`];
}

export const urls: Urls = { read: readUrl };
