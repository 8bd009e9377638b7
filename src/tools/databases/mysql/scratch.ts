import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/mysql/syntax.ts';
import type { Likeness, ScratchMaker, Server } from '../../catalog/driver.ts';

const { identifier, literal } = syntax;

/** The variables that change what a statement does or makes. Each server has only some of them. */
const OF_THE_SESSION = `sql_mode old_mode time_zone lc_time_names collation_connection default_collation_for_utf8mb4
  character_set_collations default_storage_engine default_tmp_storage_engine explicit_defaults_for_timestamp
  foreign_key_checks unique_checks check_constraint_checks innodb_strict_mode sql_require_primary_key
  sql_generate_invisible_primary_key auto_increment_increment auto_increment_offset div_precision_increment
  group_concat_max_len default_week_format block_encryption_mode cte_max_recursion_depth max_recursive_iterations
  max_sp_recursion_depth restrict_fk_on_non_standard_key system_versioning_alter_history sql_safe_updates`.split(/\s+/);
const OF_THE_SERVER = ['lower_case_table_names', 'innodb_default_row_format', 'innodb_force_primary_key'];

async function readLikeness(session: Session): Promise<Likeness> {
  const names = ['collation_database', ...OF_THE_SERVER, ...OF_THE_SESSION].map(literal).join(', ');
  const rows = await session.query(`SHOW VARIABLES WHERE variable_name IN (${names});\n`, 'read the settings');
  const likeness: Likeness = { database: {}, session: {}, prerequisites: [] };
  for (const row of rows.split('\n')) {
    const [name = '', value = ''] = row.split('\t');
    likeness[OF_THE_SESSION.includes(name) ? 'session' : 'database'][name] = value;
  }
  return likeness;
}

const server: Server = {
  create: (name, { database }) =>
    `CREATE DATABASE ${identifier(name)} COLLATE ${literal(database.collation_database ?? '')};\n`,
  // Some take a privilege to set, even to the value that they have.
  parameters: (like, host) =>
    Object.fromEntries(Object.entries(like.session).filter(([name, value]) => (host.session[name] ?? value) !== value)),
  unmatched: (like, host) => OF_THE_SERVER.filter((name) => like.database[name] !== host.database[name]),
  drop: (name) => `DROP DATABASE IF EXISTS ${identifier(name)};\n`,
  unused: `SELECT schema_name FROM information_schema.schemata WHERE NOT EXISTS
  (SELECT 1 FROM information_schema.processlist WHERE CAST(db AS BINARY) = CAST(schema_name AS BINARY));\n`,
  enter: (name) => `USE ${identifier(name)};\n`,
  grant: 'GRANT ALL ON `gomisql\\_scratch\\_%`.* TO ...',
  roles: { create: (name) => `CREATE USER ${name} ACCOUNT LOCK;\n`, drop: (name) => `DROP USER ${name};\n` },
};

export const scratch: ScratchMaker = { readLikeness, server };
