import type { Endpoint } from '../client/endpoint.ts';
import type { Admin, AskServer } from './driver.ts';

/** Works on the named database through a connection to another. `names` is SQL that ends in `WHERE <their column>`. */
export function serverAdmin(name: string, server: Endpoint, ask: AskServer, names: string): Admin {
  const { literal, identifier } = server.syntax;
  return {
    name,
    exists: async () => (await ask(server, `SELECT 1 FROM ${names} = ${literal(name)};\n`, 'list databases')) === '1',
    create: () => ask(server, `CREATE DATABASE ${identifier(name)};\n`, 'create the database'),
    drop: () => ask(server, `DROP DATABASE ${identifier(name)};\n`, 'drop the database'),
  };
}
