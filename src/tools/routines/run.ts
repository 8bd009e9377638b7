import { withSession } from '../../core/client/connect.ts';
import type { Session } from '../../core/client/session.ts';
import { resolveTarget } from '../../core/databases/target.ts';
import { gateOf } from '../../core/engine/gate.ts';
import type { Options } from '../../core/engine/options.ts';
import { asAborted } from '../../core/engine/workspace.ts';
import { GomisqlError } from '../../core/errors.ts';
import type { Borrow, Table } from '../catalog/values.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { toolDriverOf } from '../databases/index.ts';
import { Call } from './call.ts';
import { routineFinder } from './folder.ts';
import type { Runner, Values } from './signatures.ts';

/** Runs a routine in one transaction, and returns the rows of its last statement that has any columns. */
export const run = (async (name: string, values: Values = {}, options: Options = {}) =>
  objectsIn(await runForTable(name, values, options))) as Runner;

export function objectsIn({ columns, rows }: Table): Record<string, unknown>[] {
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, row[at]])));
}

export async function runForTable(name: string, given: Values, options: Options): Promise<Table> {
  const driver = toolDriverOf(resolveTarget(options));
  const { transactions } = driver;
  const call = new Call(routineFinder(options)(name), given, options, driver);
  const statements = call.queries.map(({ statement }) => statement);
  const wrapped = !transactions.transactionalDdl || statements.every(({ fitsTransaction }) => fitsTransaction);
  const onlyReads = statements.every((statement) => statement.onlyReads);
  const begin = (onlyReads && transactions.beginReading) || transactions.begin;
  return withClient(options, async (session, borrow) => {
    if (wrapped) await session.query(begin, 'begin');
    const table = await call.runOn(session, borrow);
    if (wrapped) await commit(session, name, driver);
    return table;
  });
}

/** The client ends with the work, which rolls back whatever is not committed. */
export async function withClient<T>(
  options: Options,
  work: (session: Session, borrow: Borrow) => Promise<T>,
): Promise<T> {
  const target = resolveTarget(options);
  const { values, connector } = toolDriverOf(target);
  if (connector.standIn?.(target))
    throw new GomisqlError('unknown', 'the database does not exist', {
      hint: 'check its path, or run: gomisql deploy',
    });
  const settings = gateOf(options, target).settings;
  const borrow: Borrow = (variant, ask) => withSession(target, settings, ask, { variant });
  const role = { writes: true, variant: values.client };
  return withSession(target, settings, (session) => work(session, borrow), role).catch((error) => {
    throw asAborted(error, options.signal);
  });
}

export async function commit(session: Session, name: string, { transactions }: ToolDriver): Promise<void> {
  const { error } = await session.send(transactions.commit);
  if (error?.kind === 'lost')
    throw new GomisqlError('unknown', `the connection was lost while committing ${name}, so the outcome is not known`);
  if (error) throw new GomisqlError('failed', `${name} failed, and was not committed: ${error.message}`);
}
