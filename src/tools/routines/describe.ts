// What a routine takes and gives. The database reads its statements, and runs none but those that make a temporary table.

import { withSession } from '../../core/client/connect.ts';
import { Connections } from '../../core/client/connections.ts';
import type { Session } from '../../core/client/session.ts';
import { gateOf } from '../../core/engine/gate.ts';
import type { Options } from '../../core/engine/options.ts';
import type { Problem } from '../../core/errors.ts';
import { problemAt } from '../../core/project/section.ts';
import type { Use } from '../../core/sql/variables.ts';
import type { Catalog } from '../catalog/model.ts';
import { readCatalog } from '../catalog/read.ts';
import type { Borrow, Description, Shape } from '../catalog/values.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { withSchema } from '../scratch/lend.ts';
import { isGuard } from './call.ts';
import type { Routine, RoutineStatement } from './parse.ts';

type Columns = NonNullable<Description['columns']>;

export interface Signature {
  routine: Routine;
  /** By variable, where the database tells it. */
  parameters: Map<string, Shape>;
  /** Undefined if nothing tells. */
  columns?: Columns;
  problem?: Problem;
}

/** What is tried in place of each variable. The last is for a place such as `DATE :'day'`. */
const STAND_INS = ['NULL', "'1'", "'2001-01-01'"];
const COUNTS_ROWS = /\b(?:LIMIT|OFFSET)\s+(?:\S+\s*,\s*)?$/i;

export function describeRoutines(routines: Routine[], options: Options & { live: boolean }): Promise<Signature[]> {
  return withSchema(options, async (session, driver) => {
    const catalog = await readCatalog(session, driver);
    // It may be the only client that the database can have.
    await session.close();
    const connections = new Connections(
      session.target,
      driver,
      gateOf(options, { ...session.target, driver }).settings,
    );
    const describer = new Describer(connections, driver, catalog, options);
    try {
      const signatures: Signature[] = [];
      for (const routine of routines) signatures.push(await describer.signatureOf(routine));
      return signatures;
    } finally {
      await connections.close();
    }
  });
}

class Describer {
  private session?: Session;

  constructor(
    private readonly connections: Connections,
    private readonly driver: ToolDriver,
    private readonly catalog: Catalog,
    private readonly options: Options,
  ) {}

  async signatureOf(routine: Routine): Promise<Signature> {
    const signature: Signature = { routine, parameters: new Map(), columns: [] };
    let madeTable = false;
    for (const each of routine.statements) {
      const { statement, sql, line, variables } = each;
      const isTemporary = statement.startsWith('CREATE TEMP|TEMPORARY TABLE');
      const hasOpenName = variables.uses.some(({ isName, name }) => isName && !this.options.variables?.[name]);
      const isPlain = statement.startsWith('SELECT|WITH|VALUES|FROM|(|INSERT|REPLACE|UPDATE|DELETE|MERGE');
      if (statement.startsWith('SET') && !statement.has('SEARCH_PATH|SCHEMA')) continue;
      // What follows may depend on what such a statement does.
      if (hasOpenName || !(isPlain || isTemporary)) {
        signature.columns = undefined;
        break;
      }
      madeTable ||= isTemporary;
      const { error, columns = [] } = isTemporary ? await this.run(routine, each) : await this.describe(routine, each);
      if (error) {
        signature.problem = problemAt({ file: routine.file, line, text: sql }, 0, { message: error.message });
        break;
      }
      const givesRows = statement.has('RETURNING') || (statement.kind === 'query' && !statement.has('INTO'));
      if (!isGuard(sql) && (columns.length > 0 || givesRows))
        signature.columns = columns.length > 0 ? columns : undefined;
      if (isPlain) await this.addParameters(routine, each, signature.parameters);
    }
    if (madeTable) await this.session?.close();
    return signature;
  }

  /** A column that changes with the values given has no one type. */
  private async describe(routine: Routine, statement: RoutineStatement): Promise<Description> {
    const { target, settings } = this.connections;
    const borrow: Borrow = (variant, ask) => withSession(target, settings, ask, { variant });
    const answers: Description[] = [];
    for (const sql of new Set(STAND_INS.map((standIn) => this.filled(routine, statement, () => standIn)))) {
      if (answers.length === 2 && answers.some(({ error }) => !error)) break;
      answers.push(
        await this.driver.values.describe(await this.connect(), { ...statement, sql }, this.catalog, borrow),
      );
    }
    const [first, second = first] = answers.filter(({ error }) => !error);
    if (!first) return answers[0] as Description;
    const columns = first.columns?.map((column, at) => {
      const other = second?.columns?.[at] ?? column;
      return other.kind === column.kind ? column : { name: column.name, kind: 'any' as const };
    });
    return { columns };
  }

  private async run(routine: Routine, statement: RoutineStatement): Promise<Description> {
    const sql = this.filled(routine, statement, () => 'NULL');
    return { error: (await (await this.connect()).send(`${sql}\n;\n`)).error };
  }

  private async addParameters(routine: Routine, statement: RoutineStatement, known: Map<string, Shape>): Promise<void> {
    const { parameters } = this.driver.values;
    const uses = statement.variables.uses.filter(({ isName }) => !isName);
    if (!parameters || uses.length === 0) return;
    const sql = this.filled(
      { ...routine, defaults: new Map() },
      statement,
      (use) => `$${uses.indexOf(use) + 1}`,
      false,
    );
    for (const [at, shape] of (await parameters(await this.connect(), sql, this.catalog)).entries()) {
      const name = uses[at]?.name ?? '';
      // Text is also what the database takes it for where nothing says.
      if ((known.get(name)?.kind ?? 'text') === 'text') known.set(name, shape);
    }
  }

  private filled(
    { defaults }: Routine,
    { sql, variables }: RoutineStatement,
    standIn: (use: Use) => string,
    numbersLimits = true,
  ): string {
    const textOf = (use: Use): string => {
      if (use.isName) return this.driver.syntax.identifier(`${this.options.variables?.[use.name]}`);
      if (numbersLimits && COUNTS_ROWS.test(sql.slice(0, use.start))) return '1';
      // A default of NULL would hide the type that a value gives.
      const own = defaults.get(use.name);
      return own && own.toUpperCase() !== 'NULL' ? `${own}\n` : standIn(use);
    };
    return variables.uses.reduceRight((text, use) => text.slice(0, use.start) + textOf(use) + text.slice(use.end), sql);
  }

  /** Some clients end at an error. */
  private async connect(): Promise<Session> {
    if (!this.session?.alive) this.session = await this.connections.open();
    return this.session;
  }
}
