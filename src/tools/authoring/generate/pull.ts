import { placeFor } from '../../../core/engine/create.ts';
import { mark } from '../../../core/engine/mark.ts';
import type { Options } from '../../../core/engine/options.ts';
import { allowingNoFolder } from '../../../core/engine/sources.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import { shellWord, shellWords } from '../../../core/names.ts';
import type { Node } from '../../../core/plan/graph.ts';
import { readText } from '../../../core/project/load.ts';
import type { Catalog, Change } from '../../catalog/model.ts';
import { readDefinitions } from '../../catalog/read.ts';
import { withScratchFactory } from '../../scratch/lend.ts';
import { programHint } from '../../scratch/programs.ts';
import { isStandIn } from '../../scratch/stand-ins.ts';
import { differences, type Goal } from '../converge.ts';
import { harmOfDeploy } from '../harm.ts';
import { Replica } from '../history/replica.ts';
import { excluder, hasFixedPlace, isLeftOpen, partlyThere, readHistory, readLive } from '../live.ts';
import { keepSchemaTrue } from '../schema-file/keep-true.ts';
import type { SchemaSource } from '../schema-file/source.ts';
import { Secrets } from '../suggest/secrets.ts';
import { listed } from './comparison.ts';
import { draftFiles, requireFree, writeDrafts } from './drafts.ts';
import type { Generated } from './generate.ts';
import {
  forgetKeepers,
  isAmong,
  isOfAnotherTool,
  namesMadeByAlways,
  namesNeededBy,
  otherToolsTables,
} from './left-alone.ts';
import { Decisions, type LossOptions } from './renames.ts';
import { findRoute } from './route.ts';

export interface PullOptions extends Options, LossOptions {
  /** Of the migration. Not needed if the database has nothing that the migrations lack. */
  name?: string;
  /** The schema file or folder to write, or to keep true. Without this, none is touched. */
  from?: SchemaSource;
  dryRun?: boolean;
  exclude?: string[];
}

/** Writes a migration for what the live database has and the folder lacks. It changes none of the user's tables. */
export async function pull(options: PullOptions): Promise<Generated & { schemaFiles?: string[] }> {
  const result = await pullMigration(options);
  const { from, dryRun } = options;
  if (typeof from !== 'string' || from === '-' || dryRun) return result;
  const names = result.files.map(({ name }) => name);
  try {
    const { files, caution } = await withScratchFactory(options, (factory) =>
      keepSchemaTrue(factory, from, names, options),
    );
    return {
      ...result,
      cautions: [...result.cautions, ...(caution ? [caution] : [])],
      ...(files.length > 0 && { schemaFiles: files }),
    };
  } catch (error) {
    if (!(error instanceof GomisqlError) || error.kind === 'aborted' || options.name === undefined) throw error;
    const cause = [error.message, error.problems[0]?.message].filter(Boolean).join(': ');
    return { ...result, cautions: [...result.cautions, `${from} is left as it was: ${cause}`] };
  }
}

async function pullMigration(options: PullOptions): Promise<Generated> {
  const place = options.name === undefined ? undefined : placeFor(options.name, options);
  // What is dropped here is gone already. Only a rename that is taken for a drop would lose more, elsewhere.
  const decisions = new Decisions(options, { isPlain: ({ heirs }) => heirs.length === 0 });
  const { graph, ran, pending } = await readHistory(allowingNoFolder(options));
  const live = await readLive(options, readDefinitions);
  forgetKeepers(live);
  const [isExcluded, remade] = [excluder(options.exclude), namesMadeByAlways(graph)];

  const result = await withScratchFactory(options, async (factory): Promise<Generated> => {
    const replica = new Replica(factory);
    const replay = async (nodes: Node[]): Promise<Catalog> => {
      await factory.admit(nodes, nodes);
      return (await (await replica.at(nodes)).snapshot()).catalog;
    };
    factory.expect(namesNeededBy(live, isExcluded));
    let history = ran.filter(({ always }) => always !== 'last');
    let catalog = await replay(history);
    const begun = partlyThere(pending, catalog, live);
    requireSchemaOnly(begun);
    if (begun.size > 0) {
      history = graph.order.filter((node) => begun.has(node) || history.includes(node));
      catalog = await replay(history);
    }

    const ignores = (change: Change, now: Catalog): boolean =>
      isExcluded(change.object) ||
      isStandIn(change.object, factory.standIns) ||
      isAmong(remade, change.object) ||
      (!change.before && isOfAnotherTool(change, now, live)) ||
      isLeftOpen(change, now, live);
    const ordered = factory.driver.ddl.movesColumns ? hasFixedPlace(history) : undefined;
    const goal: Goal = { wanted: live, ignores, remade, ordered };
    const found = differences(catalog, goal);
    const leftOut = otherToolsTables(catalog, live);
    if (found.length === 0) return { differences: [], files: [], cautions: leftOut, written: false };

    if (!place)
      throw usageError(
        'the database has what no migration makes, so pull needs a name for one',
        [programHint(history) ?? [], 'run: gomisql pull <name>'].flat().join('\n'),
      );
    requireFree(place.file);
    const { parts, cautions } = await findRoute(replica, history, goal, decisions);
    cautions.push(...leftOut, ...[programHint(history) ?? []].flat());
    for (const { name } of begun) cautions.push(`${name} counts as deployed, since part of its work is there`);
    const addsTable = found.some(({ object, before }) => !before && object.kind === 'table');
    const adopts = history.every(({ always }) => always) || addsTable;
    const noRevert = adopts ? 'it would drop tables whose rows were there before this file' : undefined;
    const texts = graph.order.map(({ file }) => readText(file)).join('\n');
    const secrets = new Secrets(options.variables ?? {}, texts, factory.driver.syntax);
    const files = await draftFiles(
      replica,
      { place, graph, history, goal, parts, secrets, noRevert, hasRun: true },
      options,
    );
    return { differences: listed(found), files, cautions, written: !options.dryRun };
  });
  if (!result.written) return result;

  writeDrafts(result.files);
  const names = result.files.flatMap(({ name, once }) => (once ? name : []));
  if (names.length > 0) await markOrSay(names, options);
  return result;
}

async function markOrSay(names: string[], options: Options): Promise<void> {
  try {
    await mark({ ...options, names });
  } catch (error) {
    if (!(error instanceof GomisqlError)) throw error;
    const hint = `before the next deploy to this database, run: gomisql mark ${shellWords(names)}`;
    throw new GomisqlError(error.kind, `the file is written, but not its receipt: ${error.message}`, {
      problems: error.problems,
      hint,
    });
  }
}

/** Only a schema can be pulled, so whatever else these do must be known to have run. */
function requireSchemaOnly(begun: Set<Node>): void {
  for (const node of begun) {
    if (!node.deploy || !(node.once || harmOfDeploy(node.deploy))) continue;
    const hint = `deploy it first; or if all of it was done by hand, run: gomisql mark ${shellWord(node.name)}`;
    throw new GomisqlError('failed', `${node.name} is pending, yet the database has some of its work`, {
      migration: node.name,
      hint,
    });
  }
}
