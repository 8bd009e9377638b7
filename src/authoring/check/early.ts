import type { Change } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { ownerOf } from '../../catalog/names.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import { PassingVerifys } from '../../engine/passing-verifys.ts';
import type { Node, Runnable } from '../../plan/graph.ts';
import type { Verdict } from '../../plan/states.ts';
import { effectsOf } from '../../project/section.ts';
import { wordsOf } from '../../sql/mentions.ts';
import type { Finding } from './finding.ts';
import { fault, markerOf } from './finding.ts';

/** Holds the Verifys of migrations that are yet to run against each state of the replay. */
export class EarlyVerifys {
  private readonly waiting = new PassingVerifys();
  /** For each Verify that passed too early, the migration after which it first did. */
  private readonly passedAfter = new Map<Node, Node>();
  private hadTables = false;

  /** `import` has held its own against every state. */
  constructor(nodes: Runnable[]) {
    for (const node of nodes) if (!node.origin) this.waiting.add(node);
  }

  /** Only those that name something which changed can have a new verdict. */
  async askAfter(scratch: Scratch, node: Runnable, state: Snapshot, changes: Change[]): Promise<void> {
    const { waiting } = this;
    waiting.members.delete(node);
    // In a database without tables, no Verify counts before those of its dependencies.
    if (objectsOf(state.catalog, 'table').length === 0 && (await scratch.database.isEmpty())) return;
    const changed = changes.flatMap(({ object }) =>
      wordsOf(ownerOf(object).name + (object.kind === 'column' ? '' : ` ${object.name}`)),
    );
    // A column goes by its table, since many tables may have one of that name.
    const named = effectsOf(node.deploy).flatMap(({ type, object, table, newName }) =>
      type === 'column' ? [table] : [object, table, newName],
    );
    const words = [...named.flatMap((each) => wordsOf(each?.name ?? '')), ...changed];
    const questions = waiting.questionsFor(this.hadTables ? waiting.reach.mentioning(words) : waiting.members);
    this.hadTables = true;
    const verdicts = await scratch.verify([...questions.values()]);
    for (const [at, later] of [...questions.keys()].entries()) {
      if (verdicts[at]?.result !== 'passes') continue;
      this.passedAfter.set(later, node);
      waiting.members.delete(later as Runnable);
    }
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
