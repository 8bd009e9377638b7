// One call of a routine: its values go in as SQL, and its rows come back.

import type { Session } from '../../core/client/session.ts';
import type { Options } from '../../core/engine/options.ts';
import { GomisqlError, usageError } from '../../core/errors.ts';
import { didYouMean } from '../../core/names.ts';
import { problemAt } from '../../core/project/section.ts';
import { TextError } from '../../core/sql/text.ts';
import type { Variables } from '../../core/sql/variables.ts';
import { heapMegabytes } from '../../core/system/heap.ts';
import type { Answer, Borrow, Query, Table } from '../catalog/values.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { variablesOf } from './folder.ts';
import type { Routine, RoutineStatement } from './parse.ts';
import type { Value, Values } from './signatures.ts';

export class Call {
  readonly queries: Query[];

  /** Throws if the values do not fit. */
  constructor(
    private readonly routine: Routine,
    given: Values,
    private readonly options: Options,
    private readonly driver: ToolDriver,
  ) {
    this.queries = fill(routine, this.variablesFrom(given));
  }

  async runOn(session: Session, borrow: Borrow): Promise<Table> {
    const { routine, queries, options, driver } = this;
    requireSameEscaping(routine, session);
    const limits = { room: heapMegabytes() * 2 ** 20, timeout: options.timeout };
    return resultOf(routine, await driver.values.fetch(session, queries, limits, borrow));
  }

  private variablesFrom(given: Values): Variables {
    const { routine, options } = this;
    const names = variablesOf(routine);
    const variables: Variables = { ...defaultsOf(routine), ...options.variables };
    for (const [name, value] of Object.entries(given)) {
      if (value === undefined) continue;
      // With a default in its place, a misspelt name would go unnoticed.
      if (!names.includes(name))
        throw usageError(
          `${routine.name} has no variable ${name}`,
          didYouMean(name, names) ?? `it has: ${names.join(', ') || 'none'}`,
        );
      if (Array.isArray(value)) variables[name] = { items: Array.from(value, (item) => this.literalOf(name, item)) };
      else {
        const sql = this.literalOf(name, value as Value);
        // Text may also stand for a name.
        variables[name] = typeof value === 'string' ? value : { sql };
      }
    }
    return variables;
  }

  private literalOf(name: string, value: Value): string {
    if (typeof value === 'string') {
      if (!/\0|\p{Surrogate}/u.test(value)) return this.driver.syntax.literal(value);
      throw usageError(`the value of ${name} holds a NUL or half of a character`, 'give it as bytes');
    }
    if (value instanceof Uint8Array) return this.driver.values.bytes(Buffer.from(value).toString('hex'));
    if (value === null || typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value))
      return `${value}`.replace(/^-.*/, '($&)');
    throw usageError(`the value of ${name} cannot be sent`, 'give a date or JSON as a string');
  }
}

function defaultsOf({ defaults }: Routine): Variables {
  return Object.fromEntries(Array.from(defaults, ([name, sql]) => [name, { sql: `${sql}\n` }]));
}

function requireSameEscaping({ name, statements }: Routine, { info, target }: Session): void {
  if (info.backslashes === target.syntax.backslashes || !statements.some(({ sql }) => /\\['"]/.test(sql))) return;
  throw usageError(
    `${name} has a backslash before a quote, which this server reads in another way`,
    'double the quote instead',
  );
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
export function isGuard(sql: string): boolean {
  return sql.includes("'#FAIL");
}

function resultOf({ name, file, statements }: Routine, answers: Answer[]): Table {
  let result: Table = { columns: [], rows: [] };
  for (const [at, { table, error }] of answers.entries()) {
    const { sql: text, line } = statements[at] as RoutineStatement;
    const failure = (message: string, hint?: string): GomisqlError =>
      new GomisqlError(error?.kind === 'lost' ? 'unknown' : 'failed', `${name} failed, and was not committed`, {
        problems: [problemAt({ file, line, text }, 0, { message, hint })],
      });
    if (error) throw failure(error.message, error.hint);
    if (isGuard(text)) {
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
