// The server itself says whether it can make a change in place and beside writers. It is asked on a copy of the table.

import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import type { Section } from '../../../../core/project/section.ts';
import type { Name } from '../../../../core/sql/cursor.ts';
import { type Statement, statementsOf } from '../../../../core/sql/statement.ts';
import { lineAt } from '../../../../core/sql/text.ts';
import { phraseAt, tokenize } from '../../../../core/sql/tokens.ts';
import type { Blocking, Rehearsal, Stage } from '../../../catalog/driver.ts';

const ONLINE = ['ALGORITHM=INPLACE', 'LOCK=NONE'];
const NOT_ONLINE = /\(184[56]\)$/;

export async function rehearse(deploy: Section, { run, borrow }: Stage): Promise<Rehearsal> {
  const altersTable = deploy.statements.some((statement) => tableAlteredBy(statement));
  const blocking = altersTable ? await tryOnCopies(borrow, deploy) : [];
  return { blocking, problem: await run(deploy) };
}

function tableAlteredBy(statement: Statement): Name | undefined {
  const [effect] = statement.effects;
  const renamesTable = statement.effects.some(({ action, type }) => action === 'rename' && type === 'table');
  const isIndex = statement.kind === 'create' && effect?.type === 'index';
  if (renamesTable || !(isIndex || statement.startsWith('ALTER TABLE'))) return undefined;
  return effect?.table ?? effect?.object;
}

async function tryOnCopies(borrow: Stage['borrow'], { text }: Section): Promise<Blocking[]> {
  let settings = '';
  // An error ends the client, so each has its own.
  const attempt = (sql: string): Promise<string | undefined> =>
    borrow(async (session) => (await session.send(`${settings}${sql}\n;\n`)).error?.message);
  const blocking: Blocking[] = [];
  const copies = new Map<string, string>();
  for (const [statement, { start, bodyEnd }] of statementsOf(text, syntax)) {
    const sql = text.slice(start, bodyEnd);
    if (statement.startsWith('SET') && statement.has('FOREIGN_KEY_CHECKS')) settings += `${sql}\n;\n`;
    const table = tableAlteredBy(statement);
    if (!table) continue;
    const copy = copies.get(table.name) ?? `gomisql_trial_${copies.size}`;
    // A table that this Deploy makes is not there yet, and nobody writes to it.
    if (!copies.has(table.name) && (await attempt(`CREATE TABLE ${copy} LIKE ${table.written.join('.')}`))) continue;
    copies.set(table.name, copy);
    const [before, after] = aroundTable(sql, table);
    const online = statement.kind === 'create' ? `${after}\n${ONLINE.join(' ')}` : ` ${ONLINE.join(', ')}, ${after}`;
    const refusal = await attempt(before + copy + online);
    if (!refusal) continue;
    await attempt(before + copy + after);
    if (!NOT_ONLINE.test(refusal)) continue;
    const reason = /Reason: (.*?)\. Try/s.exec(refusal)?.[1];
    const message = `this copies ${table.name} or blocks writes to it for as long as it takes${reason ? `: ${reason}` : ''}`;
    blocking.push({ line: lineAt(text, start), table: table.name, message, hint: saferForm(statement) });
  }
  for (const copy of copies.values()) await attempt(`DROP TABLE ${copy}`);
  return blocking;
}

/** The text before the table's name, and after it. */
function aroundTable(sql: string, { written }: Name): [string, string] {
  const tokens = tokenize(sql, syntax);
  const first = tokens.findIndex(({ text }, at) => text === written[0] && phraseAt(tokens, at - 1, 'TABLE|ON|EXISTS'));
  const last = tokens[first + 2 * (written.length - 1)];
  return [sql.slice(0, tokens[first]?.start), sql.slice((last?.start ?? 0) + (last?.text.length ?? 0))];
}

function saferForm({ effects }: Statement): string {
  if (effects.some(({ detail }) => detail === 'foreign key'))
    return 'make sure that the rows fit, and add the key after SET FOREIGN_KEY_CHECKS = 0';
  if (effects.some(({ detail }) => detail === 'type'))
    return 'add a column of the new type, fill it in batches, and switch to it';
  return 'make the change with a tool that copies a table while it is in use, as a #Program';
}
