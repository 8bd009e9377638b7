import type { Change } from '../../catalog/model.ts';
import type { Options } from '../../engine/options.ts';
import { withScratchFactory } from '../../engine/scratch.ts';
import { allowingNoFolder, loadGraph } from '../../engine/sources.ts';
import { checkFiles } from '../../engine/workspace.ts';
import { usageError } from '../../errors.ts';
import { alwaysOf } from '../../plan/graph.ts';
import type { Goal } from '../converge.ts';
import { differences } from '../converge.ts';
import { placeFor } from '../create.ts';
import type { Difference } from '../diff.ts';
import { differenceOf } from '../diff.ts';
import { excluder, isBookkeeping } from '../live.ts';
import { Replica } from '../replica.ts';
import { Secrets } from '../suggest/secrets.ts';
import type { Draft } from './drafts.ts';
import { draftFiles, madeByAlways, requireFree, rolesIn, writeDrafts } from './drafts.ts';
import type { LossOptions } from './renames.ts';
import { Decisions } from './renames.ts';
import { findRoute } from './route.ts';
import { loadWanted } from './wanted.ts';

export interface GenerateOptions extends Options, LossOptions {
  /** Of the migration. Not needed with `check`. */
  name?: string;
  /** The wanted schema: a file, or a folder of them. */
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
    factory.expectRoles(rolesIn(wanted.catalog));

    const [isExcluded, isAlways] = [excluder(options.exclude), madeByAlways(graph)];
    const goal: Goal = {
      wanted: wanted.catalog,
      online: true,
      ignores: ({ object, after }) => isExcluded(object) || isAlways(object) || (!after && isBookkeeping(object)),
    };
    const replica = new Replica(factory);
    const found = differences((await (await replica.at(history)).snapshot()).catalog, goal);
    const result: Generated = { differences: listed(found), files: [], cautions: [], written: false };
    if (found.length === 0 || !place) return result;

    requireFree(place.file);
    const { parts, cautions } = await findRoute(replica, history, goal, decisions);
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
