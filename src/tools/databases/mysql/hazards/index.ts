import type { Hazards } from '../../../catalog/driver.ts';
import { rehearse } from './blocking.ts';

const OF_THE_SERVER = [
  'GRANT|REVOKE|INSTALL|UNINSTALL|SHUTDOWN|RESTART|KILL|CLONE|RESET|PURGE|FLUSH|BINLOG|STOP',
  'CHANGE MASTER|REPLICATION',
  'START REPLICA|SLAVE|GROUP_REPLICATION|ALL',
  'SET PASSWORD',
  'SET DEFAULT ROLE',
  'RENAME USER',
];
const SERVER_OBJECT = /^(?:user|role|server|instance|tablespace|logfile|resource|reference)$/;

export const hazards: Hazards = {
  reachesOutside(statement) {
    const isOfThisDatabase = statement.has('ALTER DATABASE|SCHEMA DEFAULT|CHARACTER|CHARSET|COLLATE|COMMENT');
    return (
      statement.startsWith('USE|SOURCE|CONNECT|SYSTEM|TEE') ||
      statement.commands.some((command) => /^\\[.ru!T]/.test(command)) ||
      (statement.has('CREATE|REPLACE|ALTER|DROP DATABASE|SCHEMA') && !isOfThisDatabase) ||
      statement.has('INTO OUTFILE|DUMPFILE') ||
      statement.has('ENGINE|= FEDERATED|CONNECT|SPIDER')
    );
  },
  changesServer: (statement) =>
    OF_THE_SERVER.some((start) => statement.startsWith(start)) ||
    statement.effects.some(({ type }) => SERVER_OBJECT.test(type)) ||
    statement.has('SONAME') ||
    (statement.startsWith('SET') &&
      ['SET|,', 'SET|, @ @'].some((before) => statement.has(`${before} GLOBAL|PERSIST|PERSIST_ONLY`))),
  runsStrings: (statement) =>
    statement.has('PREPARE|EXECUTE|CALL') ||
    (statement.startsWith('BEGIN|IF|WHILE|LOOP|REPEAT|FOR|CASE') && !statement.control) ||
    statement.startsWith('SET STATEMENT'),
  rehearse,
  neighbours: "SELECT schema_name FROM information_schema.schemata WHERE schema_name <> 'information_schema';\n",
};
