import type { Node, Runnable } from '../../../core/plan/graph.ts';
import type { Verdict } from '../../../core/plan/survey.ts';
import { type Change, objectsOf } from '../../catalog/model.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';
import { EarlyVerifys, wordsOfStep } from '../history/early-verifys.ts';
import { type Finding, fault, markerOf } from './finding.ts';

/** The findings about Verifys that pass before their Deploy has run. */
export class EarlyPasses {
  private readonly waiting = new EarlyVerifys<Node>();
  /** For each Verify that passed too early, the migration after which it first did. */
  private readonly passedAfter = new Map<Node, Node>();

  /** `import` has held its own against every state. */
  constructor(nodes: Runnable[]) {
    for (const node of nodes) if (node.verify && !node.origin) this.waiting.add(node, node.verify);
  }

  async askAfter(scratch: Scratch, node: Runnable, state: Snapshot, changes: Change[]): Promise<void> {
    this.waiting.remove(node);
    // In a database without tables, no Verify counts before those of its dependencies.
    if (objectsOf(state.catalog, 'table').length === 0 && (await scratch.database.isEmpty())) return;
    for (const { owner, passes } of await this.waiting.notFailing(scratch, wordsOfStep(node.deploy, changes)))
      if (passes) this.passedAfter.set(owner, node);
  }

  /** `justBefore` is its verdict in the state before its own Deploy. */
  findingsOf(node: Runnable, justBefore?: Verdict): Finding[] {
    const earlier = this.passedAfter.get(node);
    if (!node.verify || (justBefore?.result !== 'passes' && !earlier)) return [];
    const message =
      justBefore?.result === 'passes'
        ? 'its Verify passes before its Deploy, so the Deploy would never run'
        : `its Verify passes already after ${earlier?.name}, so a database that stopped there would count as having it`;
    const hint = [
      'make it test something that only its Deploy makes',
      'or add -- #Once:, and remove the Verify when every database that ran the Deploy has its receipt',
    ].join('\n');
    return [fault('verify-passes-early', node, { ...markerOf(node.verify), message, hint })];
  }
}
