import type { Endpoint } from '../../../core/client/endpoint.ts';
import { readArguments } from '../../../core/databases/mysql/url.ts';
import type { Admin, AskServer } from '../driver.ts';
import { serverAdmin } from '../server-admin.ts';

export function admin(target: Endpoint, ask: AskServer): Admin {
  const { rest, option, operand } = readArguments(target.args);
  const name = operand ?? option ?? '';
  const server = { ...target, args: [...rest, '--database=information_schema'] };
  return serverAdmin(name, server, ask, 'schemata WHERE schema_name', "CONCAT('COLLATE ', default_collation_name)");
}
