import type { Problem } from '../../../core/errors.ts';
import { closure, type Graph, isRunnable, type Node, namesOf, type Runnable } from '../../../core/plan/graph.ts';
import { namesLookedAt } from '../../../core/project/parts.ts';
import { referencesTo } from '../../../core/project/references.ts';
import { createdWords, mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Change } from '../../catalog/model.ts';
import { labelOf, ownerOf } from '../../catalog/names.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { type Details, type Finding, fault } from './finding.ts';

/** What a migration did in the replay. */
export interface Footprint {
  node: Runnable;
  changes: Change[];
  changedRows: boolean;
}

const MOST_TRIED_ALONE = 6;

/** The unrelated migrations whose Deploy creates something that an error names. */
export function likelyCreators(graph: Graph, node: Node, { message }: Problem): Runnable[] {
  const related = new Set([...closure([node], 'needs'), ...closure([node], 'neededBy')]);
  const own = new Set(wordsOf(node.deploy?.text ?? '').concat(namesLookedAt(node.verify)));
  const named = new Set(wordsOf(message).filter((word) => own.has(word)));
  const creates = ({ deploy }: Runnable): boolean => createdWords(deploy.statements).some((word) => named.has(word));
  return graph.order.filter(isRunnable).filter((other) => !related.has(other) && creates(other));
}

/** Finds dependencies that only the order of names provides. */
export class Dependencies {
  readonly footprints: Footprint[] = [];
  /** Those of them on which none of the others depends directly. */
  private readonly tips = new Set<Node>();

  constructor(
    private readonly factory: ScratchFactory,
    private readonly graph: Graph,
  ) {}

  record(footprint: Footprint): void {
    this.footprints.push(footprint);
    for (const need of footprint.node.needs) this.tips.delete(need);
    this.tips.add(footprint.node);
  }

  /** For a migration that works in the replay. Only if it mentions another's work is it tried without that. */
  async hidden(node: Runnable): Promise<Finding[]> {
    if (node.needs.filter((need) => this.tips.has(need)).length === this.tips.size) return [];
    const needed = closure([node], 'needs');
    const strangers = this.footprints.filter((footprint) => !needed.has(footprint.node));
    const words = new Set(wordsOf(node.deploy.text).concat(namesLookedAt(node.verify)));
    const writesRows = node.deploy.leavesSessionState !== 'no';
    const concerns = ({ object }: Change): boolean =>
      mentions(words, ownerOf(object).name) &&
      (mentions(words, object.name) || writesRows || (object.kind !== 'column' && words.has('references')));
    const suspects = strangers.filter(
      ({ changes, changedRows }) =>
        changes.some(concerns) || (changedRows && (writesRows || !!node.verify?.text.includes('#FAIL'))),
    );
    if (suspects.length === 0) return [];
    const problem = await this.tryAfter(node, []);
    if (problem)
      return [
        (await this.explain(node, problem, suspects.map((each) => each.node).reverse())) ??
          undeclared(
            node,
            suspects.map((each) => each.node),
            problem,
          ),
      ];

    // Some references are not looked at until they are used: in SQLite's keys and views, and in routines.
    const used = new Set(node.deploy.statements.flatMap(({ tablesUsed }) => tablesUsed.map(({ name }) => name)));
    const latest = new Map<string, [Runnable, Change]>();
    for (const footprint of this.footprints) {
      for (const change of footprint.changes) {
        const { kind, name, key } = change.object;
        if (!change.before && (kind === 'table' || kind === 'view') && used.has(name.toLowerCase()))
          latest.set(key, [footprint.node, change]);
      }
    }
    return [...latest.values()]
      .filter(([creator]) => !needed.has(creator))
      .map(([creator, { object }]) =>
        undeclared(node, [creator], { object: labelOf(object), message: `it refers to ${labelOf(object)}` }),
      );
  }

  /** A finding, if one of the candidates, or all together, is what the migration lacks. */
  async explain(node: Runnable, problem: Problem, candidates: Runnable[]): Promise<Finding | undefined> {
    const likely = new Set(likelyCreators(this.graph, node, problem));
    const ordered = candidates.toSorted((a, b) => Number(likely.has(b)) - Number(likely.has(a)));
    let enough: Runnable[] | undefined;
    for (const candidate of ordered.slice(0, MOST_TRIED_ALONE))
      if (!enough && !(await this.tryAfter(node, [candidate]))) enough = [candidate];
    if (!enough && ordered.length > 1 && !(await this.tryAfter(node, ordered))) enough = ordered;
    return enough && undeclared(node, enough, problem);
  }

  /** What goes wrong in a new database that has only its dependencies and these. */
  private async tryAfter(node: Runnable, extra: Runnable[]): Promise<Problem | undefined> {
    const wanted = closure([...node.needs, ...extra], 'needs');
    const nodes = [...this.graph.order.filter((other) => wanted.has(other) && !other.always), node];
    if (extra.length > 0) await this.factory.admit(nodes, nodes);
    const scratch = await this.factory.create();
    try {
      for (const other of nodes) {
        const problem = other.deploy && (await scratch.run(other.deploy));
        // A dependency that cannot stand alone has a finding of its own.
        if (problem) return other === node || extra.length > 0 ? problem : undefined;
      }
      const [verdict] = await scratch.verify(node.verify ? [node.verify] : []);
      return verdict?.result === 'passes' ? undefined : verdict?.problem;
    } finally {
      await this.factory.discard(scratch);
    }
  }
}

function undeclared(node: Runnable, missing: Runnable[], details: Details): Finding {
  const names = referencesTo(namesOf(missing));
  const message = `it needs ${names}, which it does not declare: ${details.message}`;
  return fault('undeclared-dependency', node, { ...details, message, hint: `add: -- #Dependencies: ${names}` });
}
