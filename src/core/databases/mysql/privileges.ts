// What information_schema hides from an account, without saying so.

import escapeRegExp from 'escape-string-regexp';
import type { AnsweredVerify } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';
import { wordsOf } from '../../sql/mentions.ts';
import { hiddenObjectsMatter, informationSchemaNames } from '../blind-spots.ts';
import { picksByName } from './syntax.ts';

/** For a view of information_schema, the privileges of which any one shows all its rows. */
const SHOWN_BY: [RegExp, string[]][] = [
  [/^triggers$/, ['TRIGGER']],
  [/^events$/, ['EVENT']],
  [/^(?:routines|parameters)$/, ['EXECUTE', 'ALTER ROUTINE', 'CREATE ROUTINE', 'SHOW_ROUTINE']],
  [/_constraints$/, ['REFERENCES', 'INSERT', 'UPDATE', 'DELETE', 'ALTER']],
  [/^/, ['SELECT']],
];

/** Each inner list must have a privilege that the account holds on the whole database. */
export function privilegesFor(verify: AnsweredVerify): string[][] {
  const words = hiddenObjectsMatter(verify) ? informationSchemaNames(verify) : [];
  const views = words.filter((_, at) => words[at - 1] === 'information_schema');
  return SHOWN_BY.filter(([pattern]) => views.some((view) => pattern.test(view))).map(([, privileges]) => privileges);
}

const USERS_SCHEMA = "NOT IN ('sys', 'mysql', 'information_schema')";

/** Even ALL on a database does not show the body of another account's routine. The queries print the names. */
const HIDDEN_BODIES: [column: string, query: string][] = [
  [
    'routine_definition',
    `SELECT routine_name FROM information_schema.routines WHERE routine_schema ${USERS_SCHEMA} AND routine_definition IS NULL;\n`,
  ],
  [
    'view_definition',
    `SELECT table_name FROM information_schema.views WHERE table_schema ${USERS_SCHEMA} AND COALESCE(view_definition, '') = '';\n`,
  ],
];

export function hiddenBodyQueries(verify: AnsweredVerify): string[] {
  const words = informationSchemaNames(verify);
  return HIDDEN_BODIES.filter(([column]) => words.includes(column)).map(([, query]) => query);
}

export async function blindSpots(session: Session, verifys: AnsweredVerify[]): Promise<(string | undefined)[]> {
  const needsGrants = session.info.database && verifys.some(hiddenObjectsMatter);
  const holds = needsGrants ? await readGrants(session) : () => true;
  const hidden = new Map<string, string[]>();
  for (const query of new Set(verifys.flatMap(hiddenBodyQueries)))
    hidden.set(query, (await session.query(query, 'read privileges')).split('\n').filter(Boolean));

  return verifys.map((verify) => {
    const missing = privilegesFor(verify).find((privileges) => !privileges.some(holds))?.[0];
    if (missing) return `without ${missing} on the whole database, information_schema hides things from this user`;
    const names = hiddenBodyQueries(verify).flatMap((query) => hidden.get(query) ?? []);
    const words = new Set(names.length > 0 ? wordsOf(verify.section.text) : []);
    const name = names.find((each) => !picksByName(verify.section) || wordsOf(each).every((word) => words.has(word)));
    return name && `this user may not read the definition of ${name}; use its definer, or an account that may`;
  });
}

export async function readGrants(session: Session): Promise<(privilege: string) => boolean> {
  return grantsIn(await session.query('SHOW GRANTS;\n', 'read privileges'), session.info.database);
}

/**
 * Those on a whole database, and on one table of it or some of that table's columns. SHOW GRANTS has those of the active
 * roles too, and on MySQL what a partial revoke takes away.
 */
export function grantsIn(grants: string, database: string, table?: string): (privilege: string) => boolean {
  const granted = new Set<string>();
  const revoked = new Set<string>();
  const lines = grants.matchAll(/^(GRANT|REVOKE) (.*?) ON (?:\*|[`"](.*)[`"])\.(?:\*|[`"](.*?)[`"]) (?:TO|FROM) /gm);
  for (const [, verb, list = '', pattern, only] of lines) {
    if (pattern !== undefined && !matchesDatabase(pattern, database)) continue;
    if (only !== undefined && only.toLowerCase() !== table?.toLowerCase()) continue;
    for (const privilege of list.replace(/ \(.*?\)/g, '').split(/, ?/))
      (verb === 'GRANT' ? granted : revoked).add(privilege);
  }
  return (privilege) => (granted.has(privilege) || granted.has('ALL PRIVILEGES')) && !revoked.has(privilege);
}

function matchesDatabase(pattern: string, database: string): boolean {
  const source = pattern.replace(/\\.|./gs, (part) =>
    part === '%' ? '.*' : part === '_' ? '.' : escapeRegExp(part.slice(-1)),
  );
  return new RegExp(`^${source}$`).test(database);
}
