import type { Endpoint } from '../../client/endpoint.ts';
import type { Admin, AskServer } from '../driver.ts';
import { serverAdmin } from '../server-admin.ts';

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

export function admin(target: Endpoint, ask: AskServer): Admin {
  const { rest, option, operand } = readArguments(target.args);
  const name = operand ?? option ?? '';
  const server = { ...target, args: [...rest, '--database=information_schema'] };
  return serverAdmin(name, server, ask, 'schemata WHERE schema_name', "CONCAT('COLLATE ', default_collation_name)");
}
