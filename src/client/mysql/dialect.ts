import { createHash } from 'node:crypto';
import { mysqlSyntax } from '../../migration/syntax/mysql.ts';
import type { Dialect } from '../dialect.ts';
import { admin } from './admin.ts';
import { bulk } from './bulk.ts';
import { readErrors, readNotices } from './errors.ts';
import { flavourOf } from './flavour.ts';
import { forced } from './forced-bulk.ts';
import { join, LOCK_SOURCE, tryLock } from './guards.ts';
import { LOOSE_WARNING, launch } from './launch.ts';
import { lookups } from './lookups.ts';
import { blindSpots } from './privileges.ts';
import { readUrl, setParameters } from './url.ts';

/** Connection numbers are small, so another server behind the same address would have the same ones. */
const SERVER = 'CRC32(CONCAT(@@hostname, @@port, @@server_id))';

export const SESSION_START = 'SET autocommit = 1, completion_type = 0, wait_timeout = 2147483;\n';

const plain: Dialect = {
  syntax: mysqlSyntax,
  commands: ['mysql', 'mariadb'],
  debianPackage: 'mariadb-client',
  readUrl,
  setParameters,
  launch,
  // `verbose` echoes each statement between rules, and `execute` exits without reading its input.
  misconfigured: (output, stderr) => /^-{14}$/m.test(output) || /exited with code 0/.test(stderr),
  admin,

  setup: 'DELIMITER ;\n',
  // The LIMIT outranks sql_select_limit.
  mark: (head, tail) => `SELECT CONCAT('${head}', '${tail}') LIMIT 1;\n`,
  quit: 'quit\n',
  readErrors,
  noise: LOOSE_WARNING,
  notices: { stream: 'stdout', on: '\\W\n', off: '\\w\n', read: readNotices },

  absent: /\(1049\)/,
  greeting: `${SESSION_START}SELECT CONCAT_WS('|', CONNECTION_ID(), ${SERVER}, VERSION(), @@sql_mode, HEX(${LOCK_SOURCE}), DATABASE());
SHOW VARIABLES WHERE variable_name IN ('wsrep_on', 'wsrep_node_name');\n`,
  readFacts(output) {
    const [connection, server, version = '', mode = '', lockSource = '', ...name] = output
      .replace(/\nwsrep_.*/gs, '')
      .split('|');
    return {
      id: `${Number(connection)} ${Number(server)}`,
      database: name.join('|'),
      version,
      lockName: createHash('md5').update(Buffer.from(lockSource, 'hex')).digest('hex'),
      bulk: flavourOf(version).compoundStatements && !mode.includes('ORACLE'),
      node: /^wsrep_on\tON$/m.test(output) ? (/^wsrep_node_name\t(.*)/m.exec(output)?.[1] ?? '') : undefined,
      backslashes: !mode.includes('NO_BACKSLASH_ESCAPES'),
    };
  },
  readFresh: 'SET SESSION wsrep_sync_wait = 15;\n',
  lockTimeout(seconds) {
    const whole = Math.max(1, Math.ceil(seconds));
    return `SET SESSION lock_wait_timeout = ${whole}, SESSION innodb_lock_wait_timeout = ${whole};\n`;
  },
  hasTables: `SELECT 1 FROM DUAL WHERE DATABASE() IS NULL
  OR EXISTS (SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE());\n`,
  cancel({ id }) {
    const [connection, server] = id.split(' ');
    return `SET @id = IF(${SERVER} = ${server} AND CONNECTION_ID() > ${connection}, ${connection}, 0);\nKILL @id;\n`;
  },

  begin: 'START TRANSACTION;\n',
  beginVerify: ({ begin }) => `${begin ?? 'START TRANSACTION'};\n`,
  transactionalDdl: false,
  rollbackCaveat: 'changes to tables without transactions (MyISAM, Aria) remain',
  assertIdle: 'SET TRANSACTION READ WRITE;\nCOMMIT;\n',
  async tidy(session, section) {
    const { database } = session.facts;
    const moved = database && section.codes.some((code) => /^USE\b/i.test(code));
    const reply = moved ? await session.send(`USE ${mysqlSyntax.identifier(database)};\n`) : undefined;
    return { error: reply?.error, initAgain: false };
  },
  reset: 'connect\n',

  bulk,
  blindSpots,
  tryLock,
  join,
  concurrent: true,
  lookups,
  shell: async () => (await import('./shell.ts')).shell,
};

export const mysql: Dialect = { ...plain, bulkClient: { args: ['--force'], dialect: forced(plain) } };
