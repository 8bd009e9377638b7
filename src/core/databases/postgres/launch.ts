import { randomBytes } from 'node:crypto';
import type { Connector } from '../../client/driver.ts';
import type { Endpoint, Launch, SessionSettings } from '../../client/endpoint.ts';
import { usageError } from '../../errors.ts';
import { connectionOptionsIn } from './arguments.ts';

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
  launch(target, filtered) {
    const { env, secret } = handingOver(filtered ? { ...target, parameters: undefined } : target);
    return {
      args: [...OPTIONS, ...target.args.filter((arg) => !/^(?:-1|--single-transaction)$/.test(arg))],
      env: {
        LANGUAGE: 'C',
        PGCLIENTENCODING: 'UTF8',
        PGCONNECT_TIMEOUT: process.env.PGCONNECT_TIMEOUT ?? '30',
        PGAPPNAME: process.env.PGAPPNAME ?? OUR_NAME,
        ...env,
      },
      secret,
    };
  },
  // Poolers refuse options at the start. They are set later in any case.
  misconfigured: (_, stderr) => stderr.includes('unsupported startup parameter'),
  address: { ask: ADDRESS, read: (output) => output },
  absent: /database ".*" does not exist/,
  unknownOption: /invalid URI query parameter: "(.*)"/,
};

/** What libpq gets beside its arguments. It has no variable for the other secrets, so they make a service of ours. */
export function handingOver({ args, password, parameters, privateOptions = {} }: Endpoint): Omit<Launch, 'args'> {
  const env = {
    ...(password && { PGPASSWORD: password }),
    ...(parameters && { PGOPTIONS: asStartupOptions(parameters) }),
  };
  const [name] = Object.keys(privateOptions);
  if (!name) return { env };
  if (process.env.PGSERVICE || connectionOptionsIn(args).service)
    throw usageError(`${name} cannot go with a connection service`, 'put it into the file of that service');
  if (Object.values(privateOptions).some((value) => /[\r\n]|\s$/.test(value)))
    throw usageError(`${name} cannot hold a line break, or end in a space`);
  const lines = Object.entries(privateOptions).map((pair) => `${pair.join('=')}\n`);
  const secret = Buffer.from(`[gomisql]\n${lines.join('')}`);
  return { env: { ...env, PGSERVICE: 'gomisql', PGSERVICEFILE: '/dev/fd/3' }, secret };
}

/** With these from the start, a RESET in a migration comes back to them. */
export function asStartupOptions(parameters: SessionSettings): string {
  const options = Object.entries(parameters).map(([name, value]) => `-c ${name}=${value.replace(/[\\\s]/g, '\\$&')}`);
  return [process.env.PGOPTIONS ?? '', ...options].join(' ').trim();
}
