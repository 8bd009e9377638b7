// Some tools enforce foreign keys on a database whose client does not. Then a DELETE takes other rows along.

import type { Section } from '../../core/project/section.ts';
import { Cursor } from '../../core/sql/cursor.ts';
import { type Statement, statementsOf } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';

/** Those that could set off a foreign key's action. From a switch of its own on, a section is as its author wanted it. */
function affectedIn(sql: string, syntax: Syntax): Statement[] {
  const { outerSetting } = syntax;
  const affected: Statement[] = [];
  for (const [statement] of outerSetting ? statementsOf(sql, syntax) : []) {
    if (outerSetting?.on.test(statement.code) || outerSetting?.off.test(statement.code)) break;
    const dropsTable = statement.effects.some(({ action, type }) => action === 'drop' && type === 'table');
    if (statement.kind === 'rows' || dropsTable) affected.push(statement);
  }
  return affected;
}

export function withForeignKeys(sql: string, syntax: Syntax): string {
  return affectedIn(sql, syntax).length > 0 ? `${syntax.outerSetting?.switchOn}\n${sql}` : sql;
}

/** Says which step would leave other rows with foreign keys enforced than without. */
export function firstDifference(
  entries: { name: string; up: string; deploy?: Section }[],
  syntax: Syntax,
): string | undefined {
  const parents = new Set<string>();
  for (const { name, up, deploy } of entries) {
    const changes = affectedIn(up, syntax).filter((each) => !each.startsWith('INSERT') || each.has('REPLACE|UPDATE'));
    const table = changes.flatMap(({ effects }) => effects).find(({ object }) => parents.has(object.name))?.object.name;
    if (table) return `${name} changes ${table}`;
    for (const { tokens } of deploy?.statements.filter((each) => each.has('ON DELETE|UPDATE CASCADE|SET')) ?? [])
      for (const [at, { key }] of tokens.entries())
        if (key === 'REFERENCES') parents.add(new Cursor(tokens, at + 1).name().name);
  }
  return undefined;
}
