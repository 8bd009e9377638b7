// The privileges that a statement needs.

import type { ServerInfo } from '../../../core/client/server-info.ts';
import { grantsIn } from '../../../core/databases/mysql/privileges.ts';
import { type Name, partOf } from '../../../core/sql/cursor.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import type { Ask, Need } from '../../catalog/forecast.ts';

function privilegesFor({ action, type, table }: Effect, statement: Statement): string[] {
  if (statement.kind === 'grant') return [];
  if (statement.startsWith('TRUNCATE')) return ['DROP'];
  if (statement.startsWith('REPLACE')) return ['INSERT', 'DELETE'];
  if (statement.kind === 'rows')
    return [action.toUpperCase(), ...(action !== 'insert' && statement.has('WHERE') ? ['SELECT'] : [])];
  if (type === 'trigger' || type === 'event') return [type.toUpperCase()];
  if (type === 'user') return ['CREATE USER'];
  if (type === 'function' || type === 'procedure') return action === 'create' ? ['CREATE ROUTINE'] : [];
  if (action === 'rename' && !table) return ['ALTER', 'DROP', 'CREATE', 'INSERT'];
  if (type === 'view' && action !== 'drop')
    return statement.startsWith('CREATE') && !statement.has('OR REPLACE') ? ['CREATE VIEW'] : ['CREATE VIEW', 'DROP'];
  if (statement.startsWith('ALTER')) return ['ALTER'];
  if (type === 'index') return ['INDEX'];
  return /^(?:table|view|sequence)$/.test(type) ? [action.toUpperCase()] : [];
}

export async function lacks({ statement }: Need, ask: Ask, { database, version }: ServerInfo): Promise<string[]> {
  const needs = statement.effects.flatMap((effect) =>
    privilegesFor(effect, statement).map((privilege): [string, Name] => [privilege, effect.table ?? effect.object]),
  );
  const own = needs.map(([, { name }]) => name);
  const isKey = statement.has('FOREIGN KEY') && statement.has('REFERENCES') && !/mariadb/i.test(version);
  for (const table of statement.kind === 'rows' || isKey ? statement.tablesUsed : [])
    if (table.name && !own.includes(table.name)) needs.push([isKey ? 'REFERENCES' : 'SELECT', table]);
  if (needs.length === 0) return [];

  const grants = await ask('SHOW GRANTS;\n');
  const missing = needs.flatMap(([privilege, object]) => {
    const home = partOf(object, -2) ?? database;
    if (grantsIn(grants, home, partOf(object))(privilege)) return [];
    return `${privilege} on ${object.name.startsWith('gomisql_') || privilege.includes(' ') ? home : partOf(object)}`;
  });
  const makesCode = statement.effects.some(({ action, type }) => action === 'create' && /trigger|function/.test(type));
  const isGuarded = makesCode && (await ask('SELECT @@log_bin AND NOT @@log_bin_trust_function_creators;\n')) === '1';
  const holds = grantsIn(grants, '');
  if (isGuarded && !holds('SUPER') && !holds('SET_USER_ID')) missing.push('SUPER, since the server has a binary log');
  return missing;
}
