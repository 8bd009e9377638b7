import { PassingVerifys } from '../../../core/engine/passing-verifys.ts';
import { closure, isRunnable, type Node, type Runnable } from '../../../core/plan/graph.ts';
import { supersededBy } from '../../../core/plan/once.ts';
import { namesLookedAt, partNamed, withOnly, withoutParts } from '../../../core/project/parts.ts';
import type { Section } from '../../../core/project/section.ts';
import { mentions } from '../../../core/sql/mentions.ts';
import { outermost } from '../../catalog/compare.ts';
import type { Change } from '../../catalog/model.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import type { Secrets } from './secrets.ts';

/** The Verifys that a Deploy may break, without what it supersedes already. */
export function verifysBefore(node: Runnable, earlier: Runnable[]): Map<Node, Section> {
  const passing = new PassingVerifys();
  for (const other of [...earlier, node]) passing.deployed(other);
  const questions = passing.questionsFor([...passing.members].filter((other) => other !== node));
  // Another file's #Supersedes may have come with a merge, and a release from before that still asks the Verify.
  const replaced = closure(node.replaces, 'replaces');
  for (const other of earlier)
    if (other.verify && !passing.members.has(other) && !replaced.has(other)) questions.set(other, other.verify);
  return questions;
}

/** Each migration with the parts to name, or with none for the whole. Without those that one of them supersedes. */
export async function whatToSupersede(
  scratch: Scratch,
  broken: [Node, Section][],
  changes: Change[],
  secrets: Secrets,
): Promise<Map<Node, string[] | undefined>> {
  const found = new Map<Node, string[] | undefined>();
  for (const [old, verify] of broken) found.set(old, await brokenParts(scratch, verify, changes, secrets));
  const implied = [...found].flatMap(([old, parts]) => (parts ? [] : old.replaces));
  for (const old of closure(implied, 'replaces')) found.delete(old);
  return found;
}

/**
 * Adds what other files have superseded already, and these changes would break too. A file that this one has not
 * `followed` can be reverted by itself, and what it superseded is then asked again.
 */
export function addWhatOthersHide(
  found: Map<Node, string[] | undefined>,
  earlier: Runnable[],
  followed: Set<Node>,
  changes: Change[],
): void {
  const gone = outermost(changes).flatMap((change) =>
    change.before && !change.after ? partsOf(change).slice(0, 1) : [],
  );
  const sure = new PassingVerifys();
  for (const other of earlier) sure.add(other);
  for (const other of followed) if (isRunnable(other)) sure.deployed(other);
  const hidden = earlier.flatMap((other) =>
    followed.has(other) ? [] : supersededBy(other).map(({ old }) => old as Runnable),
  );
  for (const [old, verify] of sure.questionsAmong(hidden)) {
    const words = new Set(namesLookedAt(verify));
    const isSought = (part: string): boolean =>
      verify.parts?.some((each) => each.looksAt(part)) ?? mentions(words, part);
    const parts = [...new Set([...(found.get(old) ?? []), ...gone.filter(isSought)])];
    const isWhole = found.has(old) && !found.get(old);
    if (parts.length > 0 && !isWhole) found.set(old, withoutParts(verify, parts) && parts);
  }
}

/** The parts of a Verify that these changes broke. Undefined if that is all of it, or cannot be said in parts. */
export async function brokenParts(
  scratch: Scratch,
  verify: Section,
  changes: Change[],
  secrets: Secrets,
): Promise<string[] | undefined> {
  const queries = verify.parts ?? [];
  const verdicts = await scratch.verify(queries.map((query) => withOnly(verify, [query])));
  const intact = queries.filter((_, at) => verdicts[at]?.result === 'passes');
  const collateral = (part: string): number => intact.filter((query) => query.looksAt(part)).length;
  const all = [...outermost(changes), ...changes];
  // What is added can break a part too, where that looks for its absence.
  const candidates = [...all.filter(({ before }) => before), ...all.filter(({ before }) => !before)]
    .flatMap(partsOf)
    .filter((part) => part && !secrets.showIn(part));
  const parts: string[] = [];
  for (const query of queries.filter((each) => !intact.includes(each))) {
    if (parts.some((part) => query.looksAt(part))) continue;
    const [best] = candidates.filter((part) => query.looksAt(part)).sort((a, b) => collateral(a) - collateral(b));
    if (!best) return undefined;
    parts.push(best);
  }
  return parts.length > 0 && withoutParts(verify, parts) ? parts : undefined;
}

/** From the shortest name to the most exact. */
function partsOf({ object: { kind, schema, table, name, notes } }: Change): string[] {
  // PUBLIC has no name in a Verify, so the privilege must do there.
  if (kind === 'grant')
    return [notes.role, 'select', 'insert', 'update', 'delete', 'usage'].map((word) => partNamed(`${table} ${word}`));
  const bare = kind === 'routine' ? name.replace(/\(.*/s, '') : name;
  const names = [
    [table, bare],
    [schema, table, name],
  ];
  if (kind !== 'column') names.unshift([bare]);
  return names.map((each) => partNamed(each.join(' ')));
}
