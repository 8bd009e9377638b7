import { printing, type ShellDialect } from '../shell.ts';
import { DEPENDS_ON_STATE, LOST } from './errors.ts';
import { JOIN, SHOWN_BY, TRY_LOCK } from './guards.ts';
import { OVERRIDES } from './launch.ts';

const ME = `CONCAT('''', REPLACE(CURRENT_USER(), '@', '''@'''), '''')`;

export const shell: ShellDialect = {
  start: `exec "$(command -v mariadb || echo mysql)" "$@" \\\n    ${OVERRIDES.join(' ')}`,
  strict: '',
  screen: (assumesEscaping) => `SET autocommit = 1, completion_type = 0;
SHOW VARIABLES WHERE variable_name = 'wsrep_on' AND value = 'ON';
${assumesEscaping ? "SELECT 'the migrations need backslash escapes' FROM DUAL WHERE @@sql_mode LIKE '%NO_BACKSLASH_ESCAPES%';\n" : ''}`,
  error: '^ERROR',
  fails: `^ERROR (${[...DEPENDS_ON_STATE].join('|')}) `,
  unless: 'SAVEPOINT gomisql',
  lost: `^ERROR (2[0-9]{3}|${[...LOST].join('|')}) `,
  lock: printing(TRY_LOCK),
  join: printing(JOIN),
  tidy: () => '',
  // These views leave out what a role grants, which errs toward doubt.
  blindSpot(verify) {
    const needed = SHOWN_BY.find(([view]) => view.test(verify))?.[2];
    const held = `grantee = ${ME} AND privilege_type = '${needed}'`;
    return (
      needed &&
      `SELECT 'no ${needed} on the whole database' FROM DUAL
WHERE NOT EXISTS (SELECT 1 FROM information_schema.user_privileges WHERE ${held})
AND NOT EXISTS (SELECT 1 FROM information_schema.schema_privileges WHERE ${held} AND DATABASE() LIKE table_schema);\n`
    );
  },
};
