import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import { labelOf } from '../../catalog/names.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { ScratchFactory } from '../../catalog/scratch-factory.ts';
import type { Options } from '../../engine/options.ts';
import { withScratchFactory } from '../../engine/scratch.ts';
import { loadGraph, parseOptionsOf } from '../../engine/sources.ts';
import { checkFiles } from '../../engine/workspace.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import type { Graph, Node, Runnable } from '../../plan/graph.ts';
import { alwaysOf, closure, findNodes, isRunnable } from '../../plan/graph.ts';
import { problemsOf } from '../../plan/plans.ts';
import { objectFor } from '../../plan/receipt.ts';
import { readText } from '../../project/load.ts';
import type { Migration } from '../../project/migration.ts';
import { parseMigration } from '../../project/parse.ts';
import { isDestructive } from '../../project/section.ts';
import { touchedWords } from '../../sql/mentions.ts';
import { amend, markerLinesOf, rewrite } from './amend.ts';
import type { Suggestion } from './derive.ts';
import { derive } from './derive.ts';
import { Secrets } from './secrets.ts';

/** Proposes what a file lacks, having proven it in a scratch database. */
export function suggest(options: Options & { name: string; write?: boolean }): Promise<Suggestion> {
  return withScratchFactory(options, async (factory) => {
    const { syntax } = factory.driver;
    const graph = loadGraph(options, syntax);
    const [node] = findNodes(graph, [options.name]) as [Node];
    node.problems = node.problems.filter(
      ({ message }) => !(node.deploy && message.includes('#Verify') && /is no|no statement/.test(message)),
    );
    checkFiles({ graph, emit: options.onEvent }, closure([node], 'needs'));
    if (!node.deploy || node.always)
      throw usageError(`${node.name} ${node.always ? 'runs on every deploy' : 'is a group'}, and needs no Verify`);
    const earlier = replayedBefore(graph, node as Runnable);
    await factory.admit([...alwaysOf(graph, 'first'), ...earlier, node], [...alwaysOf(graph, 'first'), ...earlier]);

    const text = readText(node.file);
    const secrets = new Secrets(options.variables ?? {}, text, syntax);
    const suggestion = await derive(await factory.create(), { graph, earlier, node: node as Runnable, text, secrets });
    const amended = parseMigration(
      node.name,
      node.file,
      amend(text, node, suggestion),
      parseOptionsOf(options, syntax),
    );
    await prove(factory, earlier, amended, suggestion);
    if (!node.once && !node.verify && !suggestion.verify) suggestion.whyOnce ??= 'it has no Verify';
    if (suggestion.whyOnce) suggestion.once = freeWord(graph, node);
    const { verify, revert } = suggestion;
    suggestion.written = !!options.write && !!(markerLinesOf(suggestion).length > 0 || verify || revert);
    if (suggestion.written) rewrite(node.file, (raw) => amend(raw, node, suggestion));
    return suggestion;
  });
}

/** Its dependencies, and the other migrations whose Verifys it might break or whose work its own might find. */
function replayedBefore(graph: Graph, node: Runnable): Runnable[] {
  const place = graph.order.indexOf(node);
  const dependents = closure([node], 'neededBy');
  const touched = new Set(touchedWords(node.deploy.statements));
  const isNew = !node.verify && !node.once && node.needs.length > 0;
  const related = graph.order.filter((other, at) => {
    if (!isRunnable(other) || dependents.has(other)) return false;
    if (at < place && isDestructive(node.deploy)) return true;
    // One that sorts later is in the past only of a new file, and only if the order is not left to the names.
    const isPast = at < place || (isNew && other.needs.length > 0);
    return isPast && touchedWords(other.deploy.statements).some((word) => touched.has(word));
  });
  const isSound = (other: Node): boolean => problemsOf(closure([other], 'needs')).length === 0;
  const wanted = closure([...node.needs, ...related.filter(isSound)], 'needs');
  return graph.order.filter((other) => wanted.has(other)).filter(isRunnable);
}

/** Its own name, unless that would give it another file's receipt. */
function freeWord({ order }: Graph, { name }: Node): string {
  const taken = new Set(order.map(({ receipt }) => receipt?.object));
  const plain = name.replace(/[\s,]/g, '_');
  let word = plain;
  for (let number = 2; taken.has(objectFor(word)); number++) word = `${number}-${plain}`;
  return word;
}

/** Runs the amended file in a new database, and withdraws whatever does not do its job there. */
async function prove(
  factory: ScratchFactory,
  earlier: Runnable[],
  { deploy, verify, revert }: Migration,
  suggestion: Suggestion,
): Promise<void> {
  const withdraw = (kind: 'verify' | 'revert', why: string): void => {
    if (suggestion[kind]) suggestion.omitted[kind] = `what was worked out ${why}`;
    suggestion[kind] = undefined;
  };
  if (!deploy) throw new GomisqlError('failed', `${suggestion.file} would not be valid with the suggested lines`);
  if (!suggestion.verify && !suggestion.revert) return;
  const scratch = await factory.create();
  const gives = async (result: string): Promise<boolean> =>
    !verify || (await scratch.verify([verify]))[0]?.result === result;
  let failed = await gives('fails');
  for (const other of earlier) {
    await scratch.deploy([other]);
    failed &&= await gives('fails');
  }
  const before = await scratch.snapshot();
  await scratch.run(deploy);
  if (!failed || !(await gives('passes'))) withdraw('verify', 'does not tell before from after');
  if (!suggestion.revert || !revert) return;
  const problem = await scratch.run(revert);
  if (problem) return withdraw('revert', `fails: ${problem.message}`);
  const after = await scratch.snapshot();
  const [left] = [
    ...outermost(compareCatalogs(before.catalog, after.catalog)).map(({ object }) => labelOf(object)),
    ...compareContents(before.contents, after.contents).map((place) => `the rows of ${place}`),
  ];
  if (left || (failed && !(await gives('fails')))) withdraw('revert', `does not restore ${left ?? 'the database'}`);
}
