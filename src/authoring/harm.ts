import type { Node } from '../plan/graph.ts';
import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';

/** Why it would do harm if its Verify were wrong one day and it ran again. Undefined if it only adds things. */
export function harmOfRunningTwice(node: Node & { deploy: Section }): string | undefined {
  const harm = harmOfDeploy(node.deploy);
  // Imported files arrive together, so no release has only some of them.
  if (harm || node.origin) return harm;
  const effects = effectsOf(node.deploy);
  if (effects.some(({ action }) => action === 'drop')) return 'it drops something that may come back';
  if (effects.some(({ action }) => action === 'rename')) return 'it renames something';
  return node.replaces.length + node.retires.length > 0 ? SUPERSEDES : undefined;
}

/** The harm that it would do in any release. */
export function harmOfDeploy(deploy: Section): string | undefined {
  const { statements } = deploy;
  if (statements.some(({ kind }) => kind === 'rows')) return 'it changes rows';
  if (effectsOf(deploy).some(({ detail }) => detail === 'type')) return 'it converts a column';
  // pg_dump makes its settings with a SELECT.
  const runsCode = statements.some((statement) => statement.mayDoAnything && !statement.has('SET_CONFIG'));
  return runsCode ? 'it runs code whose effect cannot be read' : undefined;
}

export const SUPERSEDES = 'it supersedes what an older release would run again';
