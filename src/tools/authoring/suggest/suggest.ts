import type { Options } from '../../../core/engine/options.ts';
import { loadGraph, parseOptionsOf, withMigration } from '../../../core/engine/sources.ts';
import { checkFiles } from '../../../core/engine/workspace.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import type { Graph, Node, Runnable } from '../../../core/plan/graph.ts';
import { alwaysOf, closure, findNodes, isRunnable } from '../../../core/plan/graph.ts';
import { readText } from '../../../core/project/load.ts';
import { hasOnlyDeploy, isAboutVerify, type Migration } from '../../../core/project/migration.ts';
import { parseMigration } from '../../../core/project/parse.ts';
import { isDestructive } from '../../../core/project/section.ts';
import { touchedWords } from '../../../core/sql/mentions.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { withScratchFactory } from '../../scratch/lend.ts';
import { Replica } from '../history/replica.ts';
import { inOrderOf } from '../order.ts';
import { amend, markerLinesOf, rewrite } from './amend.ts';
import { DeployFailure, derive, type Suggestion } from './derive.ts';
import { neededAmong } from './needs.ts';
import { Secrets } from './secrets.ts';

/** Proposes what a file lacks, having proven it in a scratch database. */
export function suggest(options: Options & { name: string; write?: boolean }): Promise<Suggestion> {
  return withScratchFactory(
    options,
    async (factory) => {
      const graph = loadGraph(options, factory.driver.syntax);
      const [node] = findNodes(graph, [options.name]) as [Node];
      return (await complete(new Replica(factory), graph, node, options)).suggestion;
    },
    { keeps: true },
  );
}

/** The same for these files, or for every file that lacks a Verify or a Revert. */
export async function suggestAll(
  options: Options & { names?: string[]; write?: boolean } = {},
): Promise<{ suggestions: Suggestion[] }> {
  return {
    suggestions: await withScratchFactory(options, (factory) => completeAll(factory, options), { keeps: true }),
  };
}

export async function completeAll(
  factory: ScratchFactory,
  options: Options & { names?: string[]; write?: boolean },
): Promise<Suggestion[]> {
  const replica = new Replica(factory);
  let graph = loadGraph(options, factory.driver.syntax);
  const lacksRevert = (node: Node): boolean =>
    isRunnable(node) && !node.revert && !node.origin && !node.accepts.includes('no-revert');
  const due = options.names?.length
    ? findNodes(graph, options.names)
    : graph.order.filter((node) => hasOnlyDeploy(node) || lacksRevert(node));
  const suggestions: Suggestion[] = [];
  for (const { name } of inOrderOfNeed(due)) {
    const completed = await complete(replica, graph, graph.byName.get(name) as Node, options);
    suggestions.push(completed.suggestion);
    graph = withMigration(graph, completed.migration);
  }
  return suggestions;
}

/** A file can be completed only after those that it needs. */
function inOrderOfNeed(nodes: Node[]): Node[] {
  const unfinished = nodes.filter(hasOnlyDeploy) as Runnable[];
  const needsOf = (node: Node): Node[] => {
    const at = unfinished.indexOf(node as Runnable);
    const dependents = closure([node], 'neededBy');
    const later = unfinished.slice(at + 1).filter((other) => !dependents.has(other));
    const implied = at === -1 ? [] : neededAmong(node as Runnable, unfinished.slice(0, at), later);
    return [...closure(node.needs, 'needs'), ...implied].filter((other) => nodes.includes(other));
  };
  return inOrderOf(nodes, needsOf);
}

async function complete(
  replica: Replica,
  graph: Graph,
  node: Node,
  options: Options & { write?: boolean },
): Promise<{ suggestion: Suggestion; migration: Migration }> {
  const { factory } = replica;
  const { syntax } = factory.driver;
  const needed = closure([node], 'needs');
  if (node.deploy) node.problems = node.problems.filter((problem) => !isAboutVerify(problem));
  // The other files that wait for this command are no news.
  const others = { ...graph, order: graph.order.filter((other) => needed.has(other) || !hasOnlyDeploy(other)) };
  checkFiles({ graph: others, emit: options.onEvent }, needed);
  if (!node.deploy || node.always)
    throw usageError(`${node.name} ${node.always ? 'runs on every deploy' : 'is a group'}, and needs no Verify`);
  const text = readText(node.file);
  const secrets = new Secrets(options.variables ?? {}, text, syntax);
  const attempt = async (earlier: Runnable[]): Promise<Suggestion> => {
    const replayed = [...alwaysOf(graph, 'first'), ...earlier];
    await factory.admit([...replayed, node], replayed);
    return derive(replica, { graph, earlier, node: node as Runnable, text, secrets });
  };
  const { related, all } = pastOf(graph, node as Runnable);
  const suggestion = await attempt(related).catch((error: unknown) => {
    // It may need something that no name gives away.
    if (error instanceof DeployFailure && all.length > related.length) return attempt(all);
    throw error;
  });

  const migration = parseMigration(
    node.name,
    node.file,
    amend(text, node, suggestion),
    parseOptionsOf(options, syntax),
  );
  const { problems } = migration;
  if (problems.length > 0)
    throw new GomisqlError('failed', `${node.file} would not be valid with the suggested lines`, { problems });
  const { verify, revert } = suggestion;
  suggestion.written = !!options.write && !!(markerLinesOf(suggestion).length > 0 || verify || revert);
  if (suggestion.written) rewrite(node.file, (raw) => amend(raw, node, suggestion));
  return { suggestion, migration };
}

/**
 * `related` is what it needs, and the other migrations whose Verifys it might break or whose work its own might find.
 * `all` adds whatever else could have run before it.
 */
function pastOf(graph: Graph, node: Runnable): { related: Runnable[]; all: Runnable[] } {
  const place = graph.order.indexOf(node);
  const dependents = closure([node], 'neededBy');
  const unsound = closure(
    graph.order.filter(({ problems }) => problems.length > 0),
    'neededBy',
  );
  const isUsable = (other: Node): other is Runnable =>
    isRunnable(other) && !dependents.has(other) && !unsound.has(other);
  const isNew = !node.verify && !node.once;
  const earlier = graph.order.slice(0, place).filter(isUsable);
  const later = isNew ? graph.order.slice(place).filter(isUsable) : [];

  const touched = new Set(touchedWords(node.deploy.statements));
  const overlaps = ({ deploy }: Runnable): boolean => touchedWords(deploy.statements).some((word) => touched.has(word));
  const needs = [...node.needs, ...neededAmong(node, earlier, later)];
  // One that sorts later is in the past only if the order is not left to the names.
  const isPast = (other: Runnable): boolean => needs.length > 0 && other.needs.length > 0 && overlaps(other);
  const related = [
    ...needs,
    ...(isDestructive(node.deploy) ? earlier : earlier.filter(overlaps)),
    ...later.filter(isPast),
  ];
  const withNeeds = (some: Node[]): Runnable[] => {
    const wanted = closure(some, 'needs');
    return graph.order.filter((other) => wanted.has(other)).filter(isRunnable);
  };
  return { related: withNeeds(related), all: withNeeds([...related, ...earlier, ...later]) };
}
