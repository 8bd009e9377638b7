import type { Endpoint } from '../../core/client/endpoint.ts';
import type { Admin, AskServer } from './driver.ts';

/**
 * Works on the named database through a connection to another. `names` is SQL that ends in `WHERE <their column>`, and
 * `clauses` an expression over that row for what follows the name in a CREATE DATABASE.
 */
export function serverAdmin(name: string, server: Endpoint, ask: AskServer, names: string, clauses: string): Admin {
  const { literal, identifier } = server.syntax;
  const select = (what: string): Promise<string> =>
    ask(server, `SELECT ${what} FROM ${names} = ${literal(name)};\n`, 'list databases');
  return {
    name,
    server,
    exists: async () => (await select('1')) === '1',
    recreation: () => select(clauses),
    create: (more) => ask(server, `CREATE DATABASE ${identifier(name)} ${more ?? ''};\n`, 'create the database'),
    drop: () => ask(server, `DROP DATABASE ${identifier(name)};\n`, 'drop the database'),
  };
}
