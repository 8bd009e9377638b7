import { mysqlSyntax } from '../../migration/syntax/mysql.ts';
import type { Admin, AskServer } from '../dialect.ts';
import type { Target } from '../target.ts';

const TAKES_VALUE =
  /^(?:-[uhPSD]|--(?:user|host|port|socket|database|protocol|ssl-(?:ca|cert|key)|connect-timeout|init-command))$/;

/** The database is named by an option or by an operand. The client goes by the operand, wherever it stands. */
export function readArguments(args: string[]): { rest: string[]; option?: string; operand?: string } {
  const found: ReturnType<typeof readArguments> = { rest: [] };
  for (let at = 0; at < args.length; at++) {
    const arg = args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [args[++at] ?? ''] : [];
    if (/^[^-]/.test(arg)) found.operand = arg;
    else if (/^(?:-D|--database\b)/.test(arg)) found.option = value[0] ?? arg.replace(/^-D|^--database=/, '');
    else found.rest.push(arg, ...value);
  }
  return found;
}

export function admin(target: Target, ask: AskServer): Admin {
  const { literal, identifier } = mysqlSyntax;
  const { rest, option, operand } = readArguments(target.args);
  const name = operand ?? option ?? '';
  const server = { ...target, args: [...rest, '--database=information_schema'] };
  return {
    name,
    exists: async () =>
      (await ask(server, `SELECT 1 FROM schemata WHERE schema_name = ${literal(name)};\n`, 'list databases')) === '1',
    create: () => ask(server, `CREATE DATABASE ${identifier(name)};\n`, 'create the database'),
    drop: () => ask(server, `DROP DATABASE ${identifier(name)};\n`, 'drop the database'),
  };
}
