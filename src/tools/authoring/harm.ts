import type { Node } from '../../core/plan/graph.ts';
import { effectsOf, type Section } from '../../core/project/section.ts';
import type { Effect } from '../../core/sql/effect.ts';
import { isRepeatable } from '../../core/sql/repeatable.ts';
import type { Statement } from '../../core/sql/statement.ts';

/** Why it would do harm if its Verify were wrong one day and it ran again. Undefined if it only adds things. */
export function harmOfRunningTwice(node: Node & { deploy: Section }): string | undefined {
  const harm = harmOfDeploy(node.deploy);
  // Imported files arrive together, so no release has only some of them.
  if (harm || node.origin) return harm;
  const effects = effectsOf(node.deploy);
  // An index that a failed build has left is dropped before the next try.
  const isRebuilt = ({ type, object }: Effect): boolean =>
    type === 'index' && effects.some((other) => other.action === 'create' && other.object.name === object.name);
  const isRetry = node.deploy.statements.every((each) => each.kind !== 'drop' || each.has('CONCURRENTLY IF EXISTS'));
  if (effects.some((effect) => effect.action === 'drop' && !(isRetry && isRebuilt(effect))))
    return 'it drops something that may come back';
  if (effects.some(({ action }) => action === 'rename')) return 'it renames something';
  return node.replaces.length + node.retires.length > 0 ? SUPERSEDES : undefined;
}

/** The harm that it would do in any release. */
export function harmOfDeploy(deploy: Section): string | undefined {
  const { statements } = deploy;
  if (statements.some(({ kind }) => kind === 'rows')) return 'it changes rows';
  if (effectsOf(deploy).some(({ detail }) => detail === 'type')) return 'it converts a column';
  const other = statements.find((statement) => !isRepeatable(statement));
  if (other?.mayDoAnything) return 'it runs code whose effect cannot be read';
  return other && `it may do harm the second time (${inBrief(other)})`;
}

export const inBrief = ({ code }: Statement): string => code.replace(/\s+/g, ' ').slice(0, 60);

export const SUPERSEDES = 'it supersedes what an older release would run again';
