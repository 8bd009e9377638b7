import type { Answer, Borrow, Query, Table, Values } from '../catalog/values.ts';
import type { Session } from '../client/session.ts';
import { withSession } from '../client/shared-database.ts';
import { driverOf, resolveTarget } from '../databases/target.ts';
import type { Options } from '../engine/options.ts';
import { asAborted, settingsOf } from '../engine/workspace.ts';
import { GomisqlError, usageError } from '../errors.ts';
import { didYouMean } from '../names.ts';
import { problemAt } from '../project/section.ts';
import { TextError } from '../sql/text.ts';
import type { Variables } from '../sql/variables.ts';
import { findRoutine, variablesOf } from './folder.ts';
import type { Routine, RoutineStatement } from './parse.ts';

export type Value = string | number | bigint | boolean | Uint8Array | null | undefined;

const MOST_CHARACTERS = 256 * 1024 * 1024;

/** Runs a routine in one transaction, and returns the rows of its last statement that has any columns. */
export async function run<Row = Record<string, unknown>>(
  name: string,
  values: Record<string, Value> = {},
  options: Options = {},
): Promise<Row[]> {
  return objectsIn(await runForTable(name, values, options)) as Row[];
}

export function objectsIn({ columns, rows }: Table): Record<string, unknown>[] {
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, row[at]])));
}

export async function runForTable(name: string, given: Record<string, Value>, options: Options): Promise<Table> {
  const target = resolveTarget(options);
  const { values, transactions } = driverOf(target);
  const routine = findRoutine(name, options);
  const queries = fill(routine, variablesFor(routine, given, options, values));
  if (target.driver?.connector.standIn?.(target))
    throw new GomisqlError('unknown', 'the database does not exist', { hint: 'check its path, or run gomisql deploy' });
  const settings = settingsOf(options, target.syntax);
  const borrow: Borrow = (variant, work) => withSession(target, settings, work, { variant });
  const limits = { keep: MOST_CHARACTERS, timeout: options.timeout };
  const statements = queries.map(({ statement }) => statement);
  const wrapped = !transactions.transactionalDdl || statements.every(({ fitsTransaction }) => fitsTransaction);
  const onlyReads = statements.every((statement) => statement.onlyReads);

  const runOn = async (session: Session): Promise<Table> => {
    requireSameEscaping(routine, session);
    const begin = onlyReads ? transactions.beginVerify({ parts: [], statements }) : transactions.begin;
    if (wrapped) await session.query(begin, 'begin');
    const table = resultOf(routine, await values.fetch(session, queries, limits, borrow));
    if (wrapped) await commit(session, name);
    return table;
  };
  return withSession(target, settings, runOn, { writes: true, variant: values.client }).catch((error) => {
    throw asAborted(error, options.signal);
  });
}

function requireSameEscaping({ name, statements }: Routine, { info, target }: Session): void {
  if (info.backslashes === target.syntax.backslashes || !statements.some(({ sql }) => /\\['"]/.test(sql))) return;
  throw usageError(
    `${name} has a backslash before a quote, which this server reads in another way`,
    'double the quote instead',
  );
}

function variablesFor(routine: Routine, given: Record<string, Value>, options: Options, { bytes }: Values): Variables {
  const names = variablesOf(routine);
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  const own = entries.map(([name, value]) => {
    // With a default in its place, a misspelt name would go unnoticed.
    if (!names.includes(name))
      throw usageError(
        `${routine.name} has no variable ${name}`,
        didYouMean(name, names) ?? `it has: ${names.join(', ') || 'none'}`,
      );
    if (typeof value === 'string') return [name, value];
    if (value instanceof Uint8Array) return [name, { sql: bytes(Buffer.from(value).toString('hex')) }];
    if (value === null || typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value))
      return [name, { sql: `${value}`.replace(/^-.*/, '($&)') }];
    throw usageError(`the value of ${name} cannot be sent`, 'give a date, a list or JSON as a string');
  });
  const defaults = Array.from(routine.defaults, ([name, sql]) => [name, { sql: `${sql}\n` }]);
  return { ...Object.fromEntries(defaults), ...options.variables, ...Object.fromEntries(own) };
}

function fill({ name, file, statements }: Routine, variables: Variables): Query[] {
  return statements.map((statement) => {
    try {
      return { ...statement, sql: statement.variables.apply(variables) ?? statement.sql };
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      const problems = [{ file, line: statement.line + error.line - 1, message: error.message, hint: error.hint }];
      throw new GomisqlError('usage', `cannot run ${name}`, { problems });
    }
  });
}

/** Only a statement that spells `#FAIL` can fail by printing it. In the rows of any other it is data. */
function resultOf({ name, file, statements }: Routine, answers: Answer[]): Table {
  let result: Table = { columns: [], rows: [] };
  for (const [at, { table, error }] of answers.entries()) {
    const { sql: text, line } = statements[at] as RoutineStatement;
    const failure = (message: string, hint?: string): GomisqlError =>
      new GomisqlError(error?.kind === 'lost' ? 'unknown' : 'failed', `${name} failed, and was not committed`, {
        problems: [problemAt({ file, line, text }, 0, { message, hint })],
      });
    if (error) throw failure(error.message, error.hint);
    if (text.includes("'#FAIL")) {
      const printed = table?.rows.flat().find((value) => `${value}`.startsWith('#FAIL'));
      if (printed) throw failure(`${printed}`.replace(/^#FAIL\W+(?=\w)/, ''));
    } else if (table) {
      const twin = table.columns.find(
        (column, place) => table.columns.findIndex((other) => other.name === column.name) < place,
      );
      if (twin) throw failure(`two of its columns are named ${twin.name}`, 'give one another name with AS');
      result = table;
    }
  }
  return result;
}

async function commit(session: Session, name: string): Promise<void> {
  const { error } = await session.send('COMMIT;\n');
  if (error?.kind === 'lost')
    throw new GomisqlError('unknown', `the connection was lost while committing ${name}, so the outcome is not known`);
  if (error) throw new GomisqlError('failed', `${name} failed, and was not committed: ${error.message}`);
}
