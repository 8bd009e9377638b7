import type { Blocking, Hazards } from '../../catalog/driver.ts';
import type { ObjectName } from '../../catalog/model.ts';
import type { Effect } from '../../sql/effect.ts';
import type { Statement } from '../../sql/statement.ts';

const LEAVES_DATABASE = /^\\(?:c|connect|i|ir|include|include_relative|o|out|w|write|!)$/;
const SERVER_FUNCTION = /^PG_(?:RELOAD_CONF|PROMOTE|(?:TERMINATE|CANCEL)_BACKEND|(?:CREATE|DROP)_\w*REPLICATION_SLOT)$/;

export const hazards: Hazards = {
  reachesOutside(statement) {
    const { commands, effects, tokens } = statement;
    const copiesOut =
      statement.has('PROGRAM') || tokens.some(({ key }, at) => key === 'TO' && tokens[at + 1]?.kind === 'string');
    return (
      commands.some((command) => LEAVES_DATABASE.test(command)) ||
      effects.some(({ type }) => type === 'database' || type === 'subscription') ||
      ((statement.startsWith('COPY') || commands.includes('\\copy')) && copiesOut) ||
      tokens.some(({ key }, at) => key.startsWith('DBLINK') && tokens[at + 1]?.key === '(') ||
      statement.startsWith('CREATE|IMPORT FOREIGN TABLE|SCHEMA')
    );
  },
  changesServer(statement) {
    const isOfServer = ({ type }: Effect): boolean =>
      /^(?:role|user|group|tablespace|system|parameter|owned)$/.test(type);
    return (
      (statement.effects.some(isOfServer) && !statement.has('USER MAPPING')) ||
      (statement.kind === 'grant' && !statement.has('ON') && statement.has('TO|FROM')) ||
      statement.startsWith('REASSIGN OWNED') ||
      (statement.startsWith('SECURITY LABEL') && statement.has('ON ROLE|TABLESPACE')) ||
      statement.tokens.some(({ key }) => SERVER_FUNCTION.test(key))
    );
  },
  runsStrings: (statement) => statement.startsWith('DO|CALL') || statement.commands.includes('\\gexec'),
  blocksWrites,
};

const VALIDATE_LATER = 'add it NOT VALID, and VALIDATE CONSTRAINT in a later migration';
/** What takes long, and the safer form, by the effect's detail. */
const SLOW: Record<string, [message: string, hint: string]> = {
  index: ['building this index', 'use CREATE INDEX CONCURRENTLY'],
  check: ['checking this constraint', VALIDATE_LATER],
  'foreign key': ['checking this constraint', VALIDATE_LATER],
  unique: [
    "building this constraint's index",
    'CREATE UNIQUE INDEX CONCURRENTLY first, then ADD CONSTRAINT ... USING INDEX',
  ],
  'not null': ['looking for nulls', 'first add and validate CHECK (column IS NOT NULL) NOT VALID'],
};

function blocksWrites(statements: Statement[], rewritten: ObjectName[]): Blocking[] {
  const found: Blocking[] = [];
  for (const statement of statements) {
    const buildsIndex = statement.startsWith('CREATE') && !statement.has('INDEX CONCURRENTLY');
    const slowPart = ({ type, detail }: Effect): [string, string] | undefined =>
      SLOW[(buildsIndex ? type : detail) ?? ''];
    const effect = statement.effects.find(slowPart);
    const [message, hint = ''] = (effect && slowPart(effect)) ?? [];
    if (message && effect?.table) found.push({ statement, table: effect.table, message, hint });
  }
  for (const { schema, name } of rewritten) {
    const table = { qualifier: schema?.toLowerCase(), name: name.toLowerCase() };
    const statement = statements.findLast(
      (each) => each.startsWith('ALTER|VACUUM|CLUSTER') && each.names.includes(table.name),
    );
    const hint = 'add a new column without a volatile default, and fill it in batches';
    if (statement) found.push({ statement, table, message: 'rewriting the table', hint });
  }
  return found;
}
