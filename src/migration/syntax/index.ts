import { mysqlSyntax } from './mysql.ts';
import { postgresSyntax } from './postgres.ts';
import { sqliteSyntax } from './sqlite.ts';
import type { DialectName, Syntax } from './syntax.ts';

export const SYNTAXES: Record<DialectName, Syntax> = {
  postgres: postgresSyntax,
  mysql: mysqlSyntax,
  sqlite: sqliteSyntax,
};

const ALIASES = new Map<string, DialectName>([
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
  ['sqlite', 'sqlite'],
  ['sqlite3', 'sqlite'],
  ['psql', 'postgres'],
  ['pg', 'postgres'],
  ['pgsql', 'postgres'],
  ['postgres', 'postgres'],
  ['postgresql', 'postgres'],
]);

export function dialectNamed(alias: string): DialectName | undefined {
  return ALIASES.get(alias.toLowerCase());
}
