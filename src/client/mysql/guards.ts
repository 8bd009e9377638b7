import type { Section } from '../../migration/section.ts';
import { escapeRegExp } from '../../migration/text.ts';
import type { Session } from '../session.ts';

/** Named locks are server-wide, short, and cannot be shared: so one for the run, and a slot for each writer. */
const SLOTS = Array.from({ length: 64 }, (_, slot) => slot);

const lockName = (suffix: string | number): string =>
  `CONCAT('gomisql ', MD5(LOWER(COALESCE(DATABASE(), ''))), ' ${suffix}')`;

export const TRY_LOCK = `SET SESSION wait_timeout = 2147483;
SELECT IF(IS_USED_LOCK(${lockName('run')}) <=> CONNECTION_ID() OR GET_LOCK(${lockName('run')}, 0),
  ${SLOTS.map((slot) => `IS_FREE_LOCK(${lockName(slot)})`).join(' AND ')}, 0);\n`;
export const JOIN = `SELECT CASE ${SLOTS.map((slot) => `WHEN GET_LOCK(${lockName(slot)}, 0) THEN 1`).join(' ')} END;\n`;

export async function tryLock(session: Session): Promise<boolean> {
  return (await session.query(TRY_LOCK, 'take the lock')) === '1';
}

export async function join(session: Session): Promise<boolean> {
  return (await session.query(JOIN, 'join the lock')) === '1';
}

/** The privileges, any one of which shows everything in a view of information_schema. */
export const SHOWN_BY: [RegExp, RegExp, string][] = [
  [/\binformation_schema\W+triggers\b/i, /\bTRIGGER\b/, 'TRIGGER'],
  [/\binformation_schema\W+events\b/i, /\bEVENT\b/, 'EVENT'],
  [/\binformation_schema\W+(?:routines|parameters)\b/i, /\b(?:EXECUTE|ALTER ROUTINE|CREATE ROUTINE)\b/, 'EXECUTE'],
  [/\binformation_schema\W+\w+_constraints\b/i, /\b(?:INSERT|UPDATE|DELETE|ALTER|REFERENCES)\b/, 'REFERENCES'],
  [/\binformation_schema\b/i, /\bSELECT\b/, 'SELECT'],
];

export async function blindSpots(session: Session, failed: Section[]): Promise<(string | undefined)[]> {
  if (!failed.some(({ text }) => /\binformation_schema\b/i.test(text))) return [];
  const grants = await session.query('SHOW GRANTS;\n', 'read privileges');
  const held = [...grants.matchAll(/^GRANT (.*?) ON (?:\*|[`"](.*)[`"])\.\* TO /gm)]
    .filter(([, , pattern]) => pattern === undefined || matchesDatabase(pattern, session.facts.database))
    .map(([, privileges]) => privileges)
    .join();
  if (held.includes('ALL PRIVILEGES') || !session.facts.database) return [];
  return failed.map(({ text }) => {
    const missing = SHOWN_BY.find(([view, privilege]) => view.test(text) && !privilege.test(held))?.[2];
    return missing && `without ${missing} on the whole database, information_schema hides things from this user`;
  });
}

function matchesDatabase(pattern: string, database: string): boolean {
  const source = pattern.replace(/\\.|./gs, (part) =>
    part === '%' ? '.*' : part === '_' ? '.' : escapeRegExp(part.slice(-1)),
  );
  return new RegExp(`^${source}$`).test(database);
}
