import type { Session } from '../../client/session.ts';
import { lookups } from '../../client/sqlite/lookups.ts';
import { sqliteSyntax as syntax } from '../../migration/syntax/sqlite.ts';
import { type Catalog, type Change, queryRows } from '../catalog.ts';
import type { SchemaDialect } from '../dialect.ts';
import { OWN, queries } from './catalog.ts';
import { values } from './values.ts';

const { identifier } = syntax;

export const sqlite: SchemaDialect = {
  syntax,
  lookups,
  queries: () => queries,
  values,
  // json_array takes too few arguments for a wide table.
  jsonArray: (expressions) =>
    `'[' || ${expressions.map((each) => `json_quote((${each}) || '')`).join(" || ',' || ")} || ']'`,
  textOf({ name }) {
    const column = identifier(name);
    return `iif(typeof(${column}) = 'blob', hex(${column}), ${column})`;
  },
  position: 'instr',
  async readLikeness(session) {
    const encoding = await session.query('PRAGMA encoding;\n', 'read the settings');
    return { database: { encoding }, session: {}, schemas: [] };
  },
  inFile: (target, file, like) => ({
    ...target,
    ...(target.wrapper && { command: 'sqlite3', wrapper: undefined }),
    args: [...settingsAmong(target.args), file],
    enter: `PRAGMA encoding = ${syntax.literal(like?.database.encoding ?? 'UTF-8')};\nPRAGMA synchronous = off;\n`,
  }),
  confinement: {
    outside: /^(?:ATTACH|VACUUM\b[\s\S]*\bINTO)\b|^\.(?:op|rea|co|ba|sa|cl|sh|sy|ou|on|lo|cd)|\bwritefile\s*\(/i,
    serverWide: /(?!)/,
    dynamic: /(?!)/,
  },
  undo,
  dump,
};

/** The arguments that set up a connection, without any that could lead to another file. */
function settingsAmong(args: string[]): string[] {
  const isSetting = (command: string): boolean =>
    /^\.(?:load|dbconfig|limit)\s.*$|^(?:\s*(?:PRAGMA|SELECT\s+load_extension)\b[^;]*;?)+\s*$/i.test(command);
  return args.flatMap((arg, at) => (/^--?cmd$/.test(args[at - 1] ?? '') && isSetting(arg) ? ['-cmd', arg] : []));
}

function undo({ object, before, after }: Change): string | undefined {
  const { kind, table = '', name } = object;
  if (kind === 'constraint') return undefined;
  if (kind === 'column')
    return before ? undefined : `ALTER TABLE ${identifier(table)} DROP COLUMN ${identifier(name)};`;
  const drop = `DROP ${kind.toUpperCase()} ${identifier(name)};`;
  if (!before) return drop;
  return kind === 'table' ? undefined : `${after ? `${drop}\n` : ''}${before.traits.definition};`;
}

async function dump(session: Session, _: Catalog, data: boolean): Promise<string> {
  if (data) return `${await session.query('.dump\n', 'read the database')}\n`;
  const select = `SELECT json_array(sql) FROM sqlite_master m WHERE sql IS NOT NULL AND ${OWN}
  ORDER BY instr('table index view trigger', type), name;\n`;
  const statements = await queryRows(session, select, 'read the schema');
  // A statement may end in a comment.
  return statements.map(([sql]) => `${sql}${/--.*$/.test(sql ?? '') ? '\n' : ''};\n`).join('\n');
}
