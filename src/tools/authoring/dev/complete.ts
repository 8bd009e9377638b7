// Completes the drafts that have only a Deploy, and does so anew when that Deploy has been edited.
import escapeRegExp from 'escape-string-regexp';
import { allowingNoFolder, loadGraph } from '../../../core/engine/sources.ts';
import { type Graph, type Node, namesOf } from '../../../core/plan/graph.ts';
import { hashOf } from '../../../core/plan/once.ts';
import { readText } from '../../../core/project/load.ts';
import { hasOnlyDeploy } from '../../../core/project/migration.ts';
import { markerLinesOf, rewrite } from '../suggest/amend.ts';
import { completeAll } from '../suggest/suggest.ts';
import { noteFile, type Round, warn } from './round.ts';

export function readGraph({ options, factory }: Round): Graph {
  return loadGraph(allowingNoFolder(options), factory.driver.syntax);
}

/** Returns the graph as the files then are. */
export async function completeDrafts(round: Round): Promise<Graph> {
  const { options, factory, notes, branches } = round;
  const { completed } = notes.stored;
  const isDraft = ({ file }: Node): boolean => !branches.isReleased(file);
  let graph = readGraph(round);
  const isOutdated = (node: Node): boolean =>
    !!node.deploy && Object.hasOwn(completed, node.name) && completed[node.name]?.deploy !== hashOf(node);
  const stripped = graph.order
    .filter(isDraft)
    .filter(isOutdated)
    .filter((node) => takeOut(completed[node.name]?.added ?? [], node));
  if (stripped.length > 0) graph = readGraph(round);

  const names = namesOf(graph.order.filter(hasOnlyDeploy).filter(isDraft));
  if (names.length === 0) return graph;
  const suggestions = await completeAll(factory.sibling(), { ...options, names, write: true });
  graph = readGraph(round);
  for (const suggestion of suggestions) {
    const { name, file, verify, revert, omitted } = suggestion;
    const added = [...markerLinesOf(suggestion), verify, revert].filter((text) => text !== undefined);
    completed[name] = { deploy: hashOf(graph.byName.get(name) as Node), added };
    noteFile(round, 'completed', file);
    if (omitted.revert) warn(round, `${name} has no Revert: ${omitted.revert}`);
  }
  notes.save();
  return graph;
}

/** Only if all of it is still there as it was written. Else the user has taken the file over. */
function takeOut(added: string[], { file, verify, revert }: Node): boolean {
  const patterns = added.map((text) => new RegExp(`^${escapeRegExp(text).replaceAll('\n', '\\r?\\n')}\\r?\\n`, 'm'));
  const isOurs = (section?: { text: string }): boolean => !section || added.includes(section.text.trim());
  const hasOwnRevert = !added.some((text) => revert?.text.includes(text));
  const text = `${readText(file)}\n`;
  if (!isOurs(verify) || !(isOurs(revert) || hasOwnRevert) || !patterns.every((pattern) => pattern.test(text)))
    return false;
  rewrite(file, (raw) =>
    patterns.reduce((rest, pattern) => rest.replace(pattern, ''), raw.endsWith('\n') ? raw : `${raw}\n`),
  );
  return true;
}
