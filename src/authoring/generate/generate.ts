import type { Catalog, Change, SchemaObject } from '../../catalog/model.ts';
import { isStandIn } from '../../catalog/stand-ins.ts';
import type { Options } from '../../engine/options.ts';
import { withScratchFactory } from '../../engine/scratch.ts';
import { allowingNoFolder, loadGraph } from '../../engine/sources.ts';
import { checkFiles } from '../../engine/workspace.ts';
import { usageError } from '../../errors.ts';
import { alwaysOf } from '../../plan/graph.ts';
import type { Goal } from '../converge.ts';
import { allColumnsOn, differences } from '../converge.ts';
import { placeFor } from '../create.ts';
import type { Difference } from '../diff.ts';
import { differenceOf } from '../diff.ts';
import { Replica } from '../history/replica.ts';
import { excluder } from '../live.ts';
import { Secrets } from '../suggest/secrets.ts';
import { startCounters } from './counters.ts';
import type { Draft } from './drafts.ts';
import { draftFiles, requireFree, writeDrafts } from './drafts.ts';
import {
  isAmong,
  isOfAnotherTool,
  namesMadeByAlways,
  namesNeededBy,
  otherToolsTables,
  undoesDefaultPrivileges,
} from './left-alone.ts';
import type { LossOptions } from './renames.ts';
import { Decisions } from './renames.ts';
import { findRoute } from './route.ts';
import { loadWanted } from './wanted.ts';

export interface GenerateOptions extends Options, LossOptions {
  /** Of the migration. Not needed with `check`. */
  name?: string;
  /** The wanted schema: a file, a folder of them, or `-` for the standard input. */
  from?: string;
  /** Only compare. */
  check?: boolean;
  dryRun?: boolean;
  exclude?: string[];
}

export interface Generated {
  /** What the migration is to bring about. */
  differences: Difference[];
  /** In the order in which they deploy. */
  files: Draft[];
  /** What a reviewer should know. */
  cautions: string[];
  written: boolean;
}

/** Writes the migration that takes the folder's migrations to the wanted schema. It never touches the target. */
export async function generate(options: GenerateOptions): Promise<Generated> {
  if (options.name === undefined && !options.check) throw usageError('generate needs a name for the migration');
  const place = options.name === undefined || options.check ? undefined : placeFor(options.name, options);
  const decisions = new Decisions(options);
  return withScratchFactory(options, async (factory) => {
    const { syntax } = factory.driver;
    const graph = loadGraph(allowingNoFolder(options), syntax);
    checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
    const wanted = await loadWanted(options.from ?? 'schema.sql', options, alwaysOf(graph, 'first'));
    const history = graph.order.filter(({ always }) => always !== 'last');
    await factory.admit(history, history);

    const [isExcluded, remade] = [excluder(options.exclude), namesMadeByAlways(graph)];
    const isForeign = (object: SchemaObject): boolean => isExcluded(object) || isStandIn(object, wanted.standIns);
    factory.expect(namesNeededBy(wanted.catalog, isForeign));
    const ignores = (change: Change, now: Catalog): boolean =>
      isForeign(change.object) ||
      isStandIn(change.object, factory.standIns) ||
      isAmong(remade, change.object) ||
      isOfAnotherTool(change, now, wanted.catalog) ||
      undoesDefaultPrivileges(change, now, wanted.revoked);
    const goal: Goal = { wanted: wanted.catalog, online: true, remade, ignores, ordered: allColumnsOn(factory.driver) };
    const replica = new Replica(factory);
    const scratch = await replica.at(history);
    const { catalog } = await scratch.snapshot();
    const found = differences(catalog, goal);
    const leftOut = otherToolsTables(catalog, wanted.catalog);
    const result: Generated = { differences: listed(found), files: [], cautions: leftOut, written: false };
    if (found.length === 0 && wanted.counters.length > 0) {
      const counters = await factory.driver.rows.counters(await scratch.database.session(), catalog);
      result.cautions.push(...startCounters([], wanted.counters, counters, catalog));
    }
    if (found.length === 0 || !place) return result;

    requireFree(place.file);
    const { parts, cautions, from, counters } = await findRoute(replica, history, goal, decisions);
    cautions.push(...startCounters(parts, wanted.counters, counters, from), ...leftOut);
    const secrets = new Secrets(options.variables ?? {}, wanted.text, syntax);
    const files = await draftFiles(replica, { place, graph, history, goal, parts, secrets }, options);
    if (!options.dryRun) writeDrafts(files);
    return { ...result, files, cautions, written: !options.dryRun };
  });
}

/** The sequence of a serial column, say, comes and goes with it. */
export function listed(changes: Change[]): Difference[] {
  const own = changes.filter(({ object, traits }) => !object.notes.implicit || traits.length > 0);
  return (own.length > 0 ? own : changes).map(differenceOf);
}
