import { existsSync } from 'node:fs';
import { withSession } from '../../../core/client/connect.ts';
import type { Session } from '../../../core/client/session.ts';
import { resolveTarget } from '../../../core/databases/target.ts';
import { writeNewFile } from '../../../core/engine/create.ts';
import { gateOf, requireUnprotected } from '../../../core/engine/gate.ts';
import type { Event } from '../../../core/engine/options.ts';
import { COUNTER_WARNING } from '../../../core/engine/receipts/keeper.ts';
import { checkFiles } from '../../../core/engine/workspace.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import { readInput } from '../../../core/project/load.ts';
import { toolDriverOf } from '../../databases/index.ts';
import { createDatabase } from '../../databases/manage.ts';
import { types } from '../../routines/types.ts';
import { withScratchFactory } from '../../scratch/lend.ts';
import type { Spares } from '../../scratch/spares.ts';
import { branchesOf } from '../generate/generate.ts';
import { Notes } from '../notes.ts';
import { describeSource, hasSchema, sourceOf } from '../schema-file/source.ts';
import { rewrite } from '../suggest/amend.ts';
import { completeDrafts } from './complete.ts';
import { goalAfter, matchDatabase } from './database.ts';
import { followSchema } from './follow-schema.ts';
import type { DevOptions, DevResult } from './options.ts';
import { noteFile, type Round } from './round.ts';

/** Brings the migrations to the schema file, and a development database to the migrations. */
export async function dev(options: DevOptions = {}): Promise<DevResult> {
  const created = await prepare(options);
  return { ...(created && { created }), ...(await runRound(options)) };
}

/** Returns the name of the database, if it had to be made. */
export async function prepare(options: DevOptions): Promise<string | undefined> {
  requireUnprotected(gateOf(options), 'dev');
  if (options.migrations || options.from === '-') throw usageError('dev works on files');
  const target = resolveTarget(options);
  const { connector, sessions } = toolDriverOf(target);
  const countTables = (session: Session): Promise<string> => session.query(sessions.countTables, 'look for tables');
  // Undefined if the database is not there.
  const tables = connector.standIn?.(target)
    ? undefined
    : await withSession(target, gateOf(options, target).settings, countTables).catch((error) => {
        if (error instanceof GomisqlError && connector.absent.test(error.message)) return undefined;
        throw error;
      });
  const created = tables === undefined ? (await createDatabase(options)).database : undefined;
  if (created || tables === '0') new Notes(options).noteOwnDatabase();
  return created;
}

export async function runRound(given: DevOptions, spares?: Spares): Promise<DevResult> {
  const options = { ...given, onEvent: warningOnce(given) };
  const result: DevResult = { differences: [], files: [], reverted: [], deployed: [], followed: [] };
  const work = async (factory: Round['factory']): Promise<void> => {
    const round: Round = {
      options,
      factory,
      result,
      notes: new Notes(options),
      branches: await branchesOf(options),
      allowed: new Set(),
    };
    const completed = await completeDrafts(round);
    checkFiles({ graph: completed, emit: options.onEvent }, new Set(completed.order));
    if (completed.order.length === 0 && !hasSchema(options) && Object.keys(round.notes.deployed()).length === 0)
      throw usageError(
        'there is no migration and no schema yet',
        `write your tables in ${describeSource(sourceOf(options))}`,
      );
    const { graph, goal } = hasSchema(options)
      ? await followSchema(round, completed)
      : { graph: completed, goal: await goalAfter(round, completed, completed.order) };
    await matchDatabase(round, graph, goal);
    if (options.types && goal.wanted.size > 0) await refreshTypes(round, options.types);
  };
  try {
    await withScratchFactory(options, work, { keeps: true, spares });
    return result;
  } catch (error) {
    if (!(error instanceof GomisqlError)) throw error;
    throw Object.assign(error, {
      reverted: [...result.reverted, ...error.reverted],
      deployed: [...result.deployed, ...error.deployed],
    });
  }
}

/** Several steps look at the same files. And a development database has no backups to warn of. */
function warningOnce({ onEvent }: DevOptions): (event: Event) => void {
  const said = new Set<string>();
  return (event) => {
    const text = event.type === 'warning' && JSON.stringify(event.problem);
    if (text && (said.has(text) || text.includes(COUNTER_WARNING))) return;
    if (text) said.add(text);
    onEvent?.(event);
  };
}

async function refreshTypes(round: Round, file: string): Promise<void> {
  const text = await types(round.options);
  if (!existsSync(file)) writeNewFile(file, text);
  else if (readInput(file) !== text) rewrite(file, () => text);
  else return;
  noteFile(round, 'wrote', file);
}
