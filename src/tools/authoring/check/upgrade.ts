// A database that has had a release must get from there to the same schema as a new one.

import type { KnownTarget } from '../../../core/databases/target.ts';
import { deploy } from '../../../core/engine/deploy.ts';
import type { Options } from '../../../core/engine/options.ts';
import { loadGraph, withoutMigrations } from '../../../core/engine/sources.ts';
import { projectWith } from '../../../core/engine/workspace.ts';
import { GomisqlError, type Problem } from '../../../core/errors.ts';
import type { Graph, Node } from '../../../core/plan/graph.ts';
import { assignReceipts } from '../../../core/plan/once.ts';
import { parseScript } from '../../../core/project/script.ts';
import { effectsOf } from '../../../core/project/section.ts';
import { compareCatalogs, describeTraits, outermost } from '../../catalog/compare.ts';
import { labelOf } from '../../catalog/names.ts';
import { readCatalog } from '../../catalog/read.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { isLeftOut } from '../../scratch/programs.ts';
import type { Finding } from './finding.ts';
import type { Since } from './since.ts';

const MOST_DIFFERENCES = 10;

/** The replay has run the very same statements in the same order. */
export function isReplayedAsUpgrade({ release, released }: Since, { order }: Graph): boolean {
  return !release && !order.some(({ always }) => always) && released.every((node, at) => order[at] === node);
}

/** With the real deploy, so that receipts and Verifys have their say. */
export async function upgradeFaults(shared: ScratchFactory, since: Since, options: Options): Promise<Finding[]> {
  const { ref, changed, released } = since;
  const { syntax } = shared.driver;
  const read = (): Graph => loadGraph(options, syntax);
  const [today, again] = [read(), read()];
  const kept = new Set(released.map(({ name }) => name));
  const release =
    since.release ??
    withoutMigrations(
      again,
      again.order.filter(({ name }) => !kept.has(name)),
    );
  const finding = (problem: Problem, name?: string, object?: string): Finding => {
    const migration = name ?? since.findings[0]?.migration ?? changed[0]?.name ?? '';
    const file = today.byName.get(migration)?.file ?? since.findings[0]?.file;
    return { rule: 'upgrade-fails', severity: 'error', migration, file, ...problem, ...(object && { object }) };
  };

  const factory = shared.sibling({ disposable: false, warn: () => {} });
  const all = [...release.order, ...today.order];
  // Neither run finds the server as the other did, so what would change it is left out of both.
  await factory.admit(all, all);
  const anew = await readCatalog(await (await factory.create(today.order)).database.session(), factory.driver);
  const scratch = await factory.create([], true);
  for (const node of all)
    if (node.deploy && (factory.abridged.has(node.deploy) || isLeftOut(node.deploy))) abridge(node, factory);
  for (const graph of [release, today]) assignReceipts(graph);
  const { variables, init, timeout, isolate, signal, debug } = options;
  const run = async (graph: Graph): Promise<GomisqlError | undefined> => {
    try {
      await scratch.database.makeWay();
      const project = projectWith(graph, scratch.target as KnownTarget);
      await deploy({ variables, init, timeout, isolate, signal, debug, migrations: {} }, project);
      return undefined;
    } catch (error) {
      if (error instanceof GomisqlError && error.kind !== 'aborted') return error;
      throw error;
    }
  };
  const causeOf = ({ message, problems: [problem] }: GomisqlError): string =>
    problem ? `${message}: ${problem.message}` : message;

  const broken = await run(release);
  if (broken) {
    const message = `the upgrade is not proven, since the files of ${ref} do not deploy: ${causeOf(broken)}`;
    return [{ ...finding({ message }, broken.migration), severity: 'warning' }];
  }
  const failure = await run(today);
  if (failure) {
    const message = `a database that has had ${ref} cannot be upgraded: ${causeOf(failure)}`;
    return [
      finding({ ...failure.problems[0], message, hint: failure.problems[0]?.hint ?? failure.hint }, failure.migration),
    ];
  }
  const upgraded = await readCatalog(await scratch.database.session(), factory.driver);
  const changes = outermost(compareCatalogs(anew, upgraded)).filter(({ object }) => !object.notes.implicit);
  return changes.slice(0, MOST_DIFFERENCES).map((change) => {
    const { object, before, after } = change;
    const label = labelOf(object);
    const what = !after
      ? `lacks ${label}`
      : before
        ? `has another ${label} (${describeTraits(change)})`
        : `still has ${label}`;
    const names = [object.table, object.name].map((name) => name?.toLowerCase());
    const touches = (node?: Node): boolean =>
      !!node?.deploy && effectsOf(node.deploy).some((effect) => names.includes((effect.table ?? effect.object).name));
    const suspect = since.findings.find(({ migration }) =>
      [today, release].some(({ byName }) => touches(byName.get(migration))),
    );
    const message = `after the upgrade from ${ref}, a database ${what}, unlike a new one`;
    const hint = 'leave released files as they were, and write the change as a new migration';
    return finding(
      { file: suspect?.file ?? finding({ message }).file, message, hint },
      suspect?.migration ?? changed.find(touches)?.name,
      label,
    );
  });
}

/** Its Verify may ask for what was left out, so a receipt takes its place, if it has none. */
function abridge(node: Node, { abridged, driver }: ScratchFactory): void {
  node.deploy = (node.deploy && abridged.get(node.deploy)) ?? parseScript(node.file, 'SELECT 1;', driver.syntax);
  node.verify = undefined;
  if (!node.always) node.once ??= { name: node.name, line: 1 };
}
