// What information_schema hides from an account, without saying so.
import { wordsOf } from '../../migration/reach.ts';
import { escapeRegExp } from '../../migration/text.ts';
import { hiddenObjectsMatter, readsInformationSchema } from '../blind-spots.ts';
import type { Answered } from '../dialect.ts';
import type { Session } from '../session.ts';

/** For a view of information_schema, the privileges of which any one shows all its rows. */
const SHOWN_BY: [RegExp, string[]][] = [
  [/\binformation_schema\W+triggers\b/i, ['TRIGGER']],
  [/\binformation_schema\W+events\b/i, ['EVENT']],
  [/\binformation_schema\W+(?:routines|parameters)\b/i, ['EXECUTE', 'ALTER ROUTINE', 'CREATE ROUTINE', 'SHOW_ROUTINE']],
  [/\binformation_schema\W+\w+_constraints\b/i, ['REFERENCES', 'INSERT', 'UPDATE', 'DELETE', 'ALTER']],
  [/\binformation_schema\b/i, ['SELECT']],
];

/** Each inner list must have a privilege that the account holds on the whole database. */
export function privilegesFor(verify: Answered): string[][] {
  if (!hiddenObjectsMatter(verify)) return [];
  return SHOWN_BY.filter(([view]) => view.test(verify.text)).map(([, privileges]) => privileges);
}

const USERS_SCHEMA = "NOT IN ('sys', 'mysql', 'information_schema')";

/** Even ALL on a database does not show the body of another account's routine. The queries print the names. */
const HIDDEN_BODIES: [RegExp, string][] = [
  [
    /\broutine_definition\b/i,
    `SELECT routine_name FROM information_schema.routines WHERE routine_schema ${USERS_SCHEMA} AND routine_definition IS NULL;\n`,
  ],
  [
    /\bview_definition\b/i,
    `SELECT table_name FROM information_schema.views WHERE table_schema ${USERS_SCHEMA} AND COALESCE(view_definition, '') = '';\n`,
  ],
];

export function hiddenBodyQueries(verify: Answered): string[] {
  if (!readsInformationSchema(verify)) return [];
  return HIDDEN_BODIES.filter(([column]) => column.test(verify.text)).map(([, query]) => query);
}

/** Whether a Verify picks its object by name. One that does not may be looking at any. */
export function picksByName({ text }: Answered): boolean {
  return /\b(?:routine|specific|table)_name\W*(?:=|IN\b)/i.test(text);
}

export async function blindSpots(session: Session, verifys: Answered[]): Promise<(string | undefined)[]> {
  const needsGrants = session.facts.database && verifys.some(hiddenObjectsMatter);
  const holds = needsGrants ? await readGrants(session) : () => true;
  const hidden = new Map<string, string[]>();
  for (const query of new Set(verifys.flatMap(hiddenBodyQueries)))
    hidden.set(query, (await session.query(query, 'read privileges')).split('\n').filter(Boolean));

  return verifys.map((verify) => {
    const missing = privilegesFor(verify).find((privileges) => !privileges.some(holds))?.[0];
    if (missing) return `without ${missing} on the whole database, information_schema hides things from this user`;
    const names = hiddenBodyQueries(verify).flatMap((query) => hidden.get(query) ?? []);
    const words = new Set(names.length > 0 ? wordsOf(verify.text) : []);
    const name = names.find((each) => !picksByName(verify) || wordsOf(each).every((word) => words.has(word)));
    return name && `this user may not read the definition of ${name}; use its definer, or an account that may`;
  });
}

/** SHOW GRANTS has those of the active roles too, and on MySQL what a partial revoke takes away. */
export async function readGrants(session: Session): Promise<(privilege: string) => boolean> {
  const grants = await session.query('SHOW GRANTS;\n', 'read privileges');
  const granted = new Set<string>();
  const revoked = new Set<string>();
  for (const [, verb, list = '', pattern] of grants.matchAll(/^(GRANT|REVOKE) (.*?) ON (?:\*|[`"](.*)[`"])\.\* /gm)) {
    if (pattern !== undefined && !matchesDatabase(pattern, session.facts.database)) continue;
    for (const privilege of list.split(/, ?/)) (verb === 'GRANT' ? granted : revoked).add(privilege);
  }
  return (privilege) => (granted.has(privilege) || granted.has('ALL PRIVILEGES')) && !revoked.has(privilege);
}

function matchesDatabase(pattern: string, database: string): boolean {
  const source = pattern.replace(/\\.|./gs, (part) =>
    part === '%' ? '.*' : part === '_' ? '.' : escapeRegExp(part.slice(-1)),
  );
  return new RegExp(`^${source}$`).test(database);
}
