import { mysqlSyntax } from '../../migration/syntax/mysql.ts';
import type { Admin, AskServer } from '../dialect.ts';
import type { Target } from '../target.ts';

const TAKES_VALUE =
  /^(?:-[uhPSD]|--(?:user|host|port|socket|database|protocol|ssl-(?:ca|cert|key)|connect-timeout|init-command))$/;

export function admin(target: Target, ask: AskServer): Admin {
  const { literal, identifier } = mysqlSyntax;
  const args: string[] = [];
  let name = '';
  for (let at = 0; at < target.args.length; at++) {
    const arg = target.args[at] ?? '';
    const value = TAKES_VALUE.test(arg) ? [target.args[++at] ?? ''] : [];
    if (/^(?:-D|--database\b|[^-])/.test(arg)) name = value[0] ?? arg.replace(/^-D|^--database=/, '');
    else args.push(arg, ...value);
  }
  const server = { ...target, args: [...args, '--database=information_schema'] };
  return {
    name,
    exists: async () =>
      (await ask(server, `SELECT 1 FROM schemata WHERE schema_name = ${literal(name)};\n`, 'list databases')) === '1',
    create: () => ask(server, `CREATE DATABASE ${identifier(name)};\n`, 'create the database'),
    drop: () => ask(server, `DROP DATABASE ${identifier(name)};\n`, 'drop the database'),
  };
}
