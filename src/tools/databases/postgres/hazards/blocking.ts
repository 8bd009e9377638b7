// The server itself says which tables a Deploy holds against writers, and whether it reads or rewrites one meanwhile.

import type { Notice } from '../../../../core/client/framing.ts';
import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { Section } from '../../../../core/project/section.ts';
import type { Effect } from '../../../../core/sql/effect.ts';
import { createdWords, mentions, wordsOf } from '../../../../core/sql/mentions.ts';
import { type Statement, statementsOf } from '../../../../core/sql/statement.ts';
import { lineAt } from '../../../../core/sql/text.ts';
import type { Blocking, Rehearsal, Stage } from '../../../catalog/driver.ts';

type Seen = [id: string, name: string, storage: string, scans: number, held: boolean];

const NEEDS_NO_TRANSACTION = '(25001)';
const OUR_LOCKS = "SELECT relation FROM pg_locks WHERE pid = pg_backend_pid() AND locktype = 'relation'";
const AGAINST_WRITERS = "mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')";

/** On one line, to leave the section's lines as they are. INFO reaches the client whatever the settings. */
function probe(label: string, only: string): string {
  const row = `json_build_array(oid::text, oid::regclass::text, relfilenode::text, pg_stat_get_xact_numscans(oid), oid IN (${OUR_LOCKS} AND ${AGAINST_WRITERS}))`;
  const tables = `SELECT coalesce(jsonb_agg(${row}), '[]') FROM pg_class WHERE relkind IN ('r', 'p', 'm') AND oid >= 16384 AND relpersistence <> 't' ${only}`;
  return ` DO $probe$ BEGIN RAISE INFO 'gomisql probe ${label} %', (${tables}); END $probe$; `;
}

export async function rehearse(deploy: Section, { run }: Stage): Promise<Rehearsal> {
  const text = (deploy.nested ?? deploy.script).join('');
  const mayLock = deploy.statements.some(({ kind }) => kind !== 'rows' && kind !== 'session');
  const { script, watched } = mayLock ? withProbes(text, !!deploy.nested) : { script: text, watched: [] };
  const blocking: Blocking[] = [];
  let existing: Map<string, Seen> | undefined;
  const last = new Map<string, Seen>();
  const onNotice = ({ message }: Notice): void => {
    const [, label, json] = /^gomisql probe (\w+) (.*)/.exec(message) ?? [];
    if (!json) return;
    const seen: Seen[] = JSON.parse(json);
    existing ??= new Map(seen.map((table) => [table[0], table]));
    const statement = watched[Number(label)];
    const found =
      statement &&
      judgeLocks(
        statement,
        seen.filter(([id]) => existing?.has(id)),
        last,
      );
    if (found) blocking.push({ ...found, line: lineAt(text, statement.start) });
    for (const table of seen) last.set(table[0], table);
  };
  const problem = await run({ ...deploy, script: [script], nested: deploy.nested && [script] }, onNotice);
  const names = [...(existing?.values() ?? [])].map(([, name]) => name);
  const spoiled = !deploy.nested && !!problem?.message.includes(NEEDS_NO_TRANSACTION);
  return { problem, spoiled, blocking: [...blocking, ...byTheirWords(deploy, names)] };
}

/** Outside a transaction, a statement gets one of its own, in which its locks can still be seen. */
function withProbes(text: string, inTransaction: boolean): { script: string; watched: Statement[] } {
  const watched: Statement[] = [];
  let script = probe('start', '');
  let copied = 0;
  let isOpen = inTransaction;
  for (const [statement, { start, bodyEnd, end }] of statementsOf(text, syntax)) {
    if (statement.control) isOpen = statement.control === 'begin';
    if (!isWorthWatching(statement, isOpen) || text.slice(bodyEnd, end) !== ';') continue;
    const after = probe(`${watched.push(statement) - 1}`, `AND oid IN (${OUR_LOCKS})`);
    const sql = text.slice(start, end);
    script += text.slice(copied, start) + (isOpen ? sql + after : `BEGIN;${probe('start', '')}${sql}${after}COMMIT;`);
    copied = end;
  }
  // The probe would come before a setting that must be the first thing in its transaction.
  const setsIsolation = /\bSET\s+TRANSACTION\b/i.test(text);
  return setsIsolation ? { script: text, watched: [] } : { script: script + text.slice(copied), watched };
}

function isWorthWatching(statement: Statement, isOpen: boolean): boolean {
  const { kind, commands } = statement;
  if (commands.length > 0 || !statement.fitsTransaction || /session|transaction|client/.test(kind)) return false;
  if (statement.startsWith('INSERT') && !statement.has('SELECT')) return false;
  // Such code may commit by itself.
  return isOpen || !statement.startsWith('DO|CALL');
}

function judgeLocks(statement: Statement, seen: Seen[], last: Map<string, Seen>): Omit<Blocking, 'line'> | undefined {
  const held = seen.filter(([, , , , isHeld]) => isHeld).map(([, name]) => name);
  const rewritten = seen.find(([id, , storage]) => storage !== last.get(id)?.[2]);
  const scanned = seen.find(([id, , , scans]) => scans > (last.get(id)?.[3] ?? 0));
  const [, slow] = rewritten ?? scanned ?? [];
  if (!slow || held.length === 0 || statement.startsWith('TRUNCATE') || statement.has('VIEW CONCURRENTLY'))
    return undefined;
  // A key of a new table is checked against an old one, but the new one has no rows.
  const target = statement.effects[0]?.table?.name;
  if (statement.kind === 'alter' && target && !seen.some(([, name]) => mentions(new Set(wordsOf(name)), target)))
    return undefined;
  // A new NOT NULL column is looked at up to the first row, and then fails.
  const onlyAddsColumns = statement.effects.every(({ action, type }) => action === 'create' && type === 'column');
  if (statement.kind === 'alter' && onlyAddsColumns && !rewritten && !statement.has('UNIQUE|PRIMARY|CHECK|REFERENCES'))
    return undefined;
  const table = held.includes(slow) ? slow : (held[0] as string);
  const message = `${rewritten ? 'rewriting' : 'reading all of'} ${slow} blocks writes to ${table} for as long as it takes`;
  return { table, message, hint: saferForm(statement, !!rewritten) };
}

const LATER = 'in a later migration';
/** The first whose phrase the statement has. */
const SAFER_FORMS: [phrase: string, hint: string][] = [
  ['REINDEX', 'use REINDEX ... CONCURRENTLY'],
  ['REFRESH', 'give it a unique index, and use REFRESH MATERIALIZED VIEW CONCURRENTLY'],
  ['CLUSTER', 'use a tool that repacks a table while it is in use'],
  ['ATTACH PARTITION', 'first give the table a validated CHECK that matches the bounds'],
  ['PARTITION OF', 'first give the default partition a validated CHECK that excludes these bounds'],
  ['SET LOGGED|UNLOGGED|TABLESPACE|ACCESS', 'make a new table, copy the rows in batches, and switch to it'],
  ['EXCLUDE', 'make a new table with the constraint, copy the rows in batches, and switch to it'],
];

function saferForm(statement: Statement, rewrites: boolean): string {
  const { effects, kind } = statement;
  const does = (detail: Effect['detail']): boolean => effects.some((effect) => effect.detail === detail);
  const addsColumn = effects.some(({ action, type }) => action === 'create' && type === 'column');
  const known = SAFER_FORMS.find(([phrase]) => statement.has(phrase));
  if (known) return known[1];
  if (kind === 'create' && effects[0]?.type === 'index')
    return 'use CREATE INDEX CONCURRENTLY; on a partitioned table, do so for each partition and attach those';
  if (kind !== 'alter') return `move this statement to a later migration, so that the lock is let go first`;
  if (does('type')) return 'add a column of the new type, fill it in batches, and switch to it';
  if (rewrites) return `add a plain column, set its default afterwards, and fill it in batches ${LATER}`;
  if (statement.has('VALIDATE CONSTRAINT')) return `VALIDATE CONSTRAINT ${LATER}, so that the lock is let go first`;
  if (does('not null') || does('using index'))
    return `add CHECK (column IS NOT NULL) NOT VALID, validate it ${LATER}, and do this in a third`;
  if (does('unique') || (addsColumn && statement.has('UNIQUE|PRIMARY')))
    return 'CREATE UNIQUE INDEX CONCURRENTLY first, then ADD CONSTRAINT ... USING INDEX';
  return `add the constraint by itself and NOT VALID, and VALIDATE CONSTRAINT ${LATER}`;
}

/** These are quick once they have their lock, or cannot be watched; but all queries queue up behind them. */
function byTheirWords({ statements, text }: Section, tables: string[]): Blocking[] {
  const made = new Set(createdWords(statements));
  const dropsTable = statements.some(({ effects }) =>
    effects.some(({ action, type }) => action === 'drop' && type === 'table'),
  );
  return statements.flatMap((statement): Blocking[] => {
    const name = statement.effects[0]?.object.name ?? '';
    const warn = (message: string, hint: string): Blocking[] => [
      { line: lineAt(text, statement.start), message, hint },
    ];
    if (tables.length === 0 || statement.has('CONCURRENTLY|FINALIZE')) return [];
    if (statement.startsWith('DROP INDEX') && !dropsTable)
      return warn(`dropping ${name} locks its table against all queries`, 'use DROP INDEX CONCURRENTLY');
    if (statement.has('DETACH PARTITION') && !made.has(name))
      return warn(`detaching a partition locks ${name} against all queries`, 'use DETACH PARTITION ... CONCURRENTLY');
    const checksDomain = statement.has('SET NOT NULL') || (statement.has('ADD') && !statement.has('NOT VALID'));
    if (statement.startsWith('ALTER DOMAIN') && checksDomain && !made.has(statement.effects[0]?.table?.name ?? name))
      return warn(
        'checking a domain blocks writes to each table that uses it',
        'put a NOT VALID constraint on each table instead',
      );
    if (statement.fitsTransaction) return [];
    if (statement.startsWith('REINDEX'))
      return warn('this blocks writes for as long as it takes', 'use REINDEX ... CONCURRENTLY');
    const rewrites = statement.startsWith('CLUSTER') || (statement.startsWith('VACUUM') && statement.has('FULL'));
    return rewrites
      ? warn('rewriting a table blocks all queries', 'use a tool that repacks a table while it is in use')
      : [];
  });
}
