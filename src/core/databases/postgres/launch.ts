import { randomBytes } from 'node:crypto';
import type { Connector } from '../../client/driver.ts';
import type { SessionSettings } from '../../client/endpoint.ts';

/** Only with -f does psql give line numbers. */
export const OPTIONS = ['-X', '-w', '-q', '-f', '-'];

/** A server process that was started with this name was started for us, and belongs to no pool. */
export const OUR_NAME = `gomisql ${randomBytes(4).toString('hex')}`;

const encoded = (variable: string): string =>
  `(SELECT string_agg(CASE WHEN letter ~ '[A-Za-z0-9_./-]' THEN letter
    ELSE regexp_replace(encode(convert_to(letter, 'UTF8'), 'hex'), '(?=(..)+$)', '%', 'g') END, '')
    FROM regexp_split_to_table(:'${variable}', '') letter)`;

/** These variables are psql's own. It leaves HOST unset, or empty, for the default socket. */
const ADDRESS = `\\if :{?HOST}\n\\else\n\\set HOST ''\n\\endif
SELECT CASE WHEN :'HOST' ~ '^[A-Za-z0-9.-]+$' THEN format('postgres://%s@%s:%s/%s', login, host, :'PORT', name)
  ELSE format('postgres://%s@/%s?%sport=%s', login, name, 'host=' || nullif(host, '') || '&', :'PORT') END
FROM (SELECT ${encoded('USER')}, ${encoded('HOST')}, ${encoded('DBNAME')}) address (login, host, name);\n`;

export const connector: Connector = {
  commands: ['psql'],
  debianPackage: 'postgresql-client',
  launch: ({ args, password, parameters }, filtered) => ({
    args: [...OPTIONS, ...args.filter((arg) => !/^(?:-1|--single-transaction)$/.test(arg))],
    env: {
      LANGUAGE: 'C',
      PGCLIENTENCODING: 'UTF8',
      PGCONNECT_TIMEOUT: process.env.PGCONNECT_TIMEOUT ?? '30',
      PGAPPNAME: process.env.PGAPPNAME ?? OUR_NAME,
      ...(password && { PGPASSWORD: password }),
      ...(parameters && !filtered && { PGOPTIONS: asStartupOptions(parameters) }),
    },
  }),
  // Poolers refuse options at the start. They are set later in any case.
  misconfigured: (_, stderr) => stderr.includes('unsupported startup parameter'),
  address: { ask: ADDRESS, read: (output) => output },
  absent: /database ".*" does not exist/,
  unknownOption: /invalid URI query parameter: "(.*)"/,
};

/** With these from the start, a RESET in a migration comes back to them. */
export function asStartupOptions(parameters: SessionSettings): string {
  const options = Object.entries(parameters).map(([name, value]) => `-c ${name}=${value.replace(/[\\\s]/g, '\\$&')}`);
  return [process.env.PGOPTIONS ?? '', ...options].join(' ').trim();
}
