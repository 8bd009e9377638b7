import toposort from 'toposort';
import { usageError } from '../errors.ts';
import { didYouMean, sortNaturally } from '../names.ts';
import type { Migration } from '../project/migration.ts';
import type { Section } from '../project/section.ts';
import type { Receipt } from './receipt.ts';

export interface Node extends Migration {
  needs: Node[];
  neededBy: Node[];
  replaces: Node[];
  retires: { old: Node; part: string }[];
  /** What its Deploy leaves, if it is `#Once` or `#Always: changed`. */
  receipt?: Receipt;
}

export interface Graph {
  /** Dependencies first, then natural order of names. */
  order: Node[];
  byName: Map<string, Node>;
}

/** Each suggestion compares against every name. */
const MAX_SUGGESTIONS = 20;

/** Links the migrations. What is wrong with the links is added to each one's `problems`. */
export function buildGraph(migrations: Migration[]): Graph {
  const byName = new Map<string, Node>();
  for (const migration of sortNaturally(migrations, ({ name }) => name)) {
    const twin = byName.get(migration.name);
    if (twin) twin.problems.push({ file: migration.file, message: `${twin.file} has the same name` });
    else byName.set(migration.name, Object.assign(migration, { needs: [], neededBy: [], replaces: [], retires: [] }));
  }
  const nodes = [...byName.values()];
  link(nodes, byName);
  const order = inOrder(nodes);
  for (const node of nodes) {
    for (const need of node.needs) need.neededBy.push(node);
    if (node.supersedes.length > 0) node.replaces = node.needs.filter(({ name }) => node.supersedes.includes(name));
    linkParts(node);
  }
  return { order, byName };
}

function link(nodes: Node[], byName: Map<string, Node>): void {
  let suggestions = 0;
  for (const node of nodes) {
    for (const { name, line } of node.dependencies) {
      const need = byName.get(name);
      if (need) {
        node.needs.push(need);
        const early = node.deploy && need.deploy && phaseOf(need) > phaseOf(node);
        if (early)
          node.problems.push({ file: node.file, line, message: `it depends on ${name}, which #Always puts after it` });
      } else {
        const others = suggestions++ < MAX_SUGGESTIONS ? nodes.filter((other) => other !== node) : [];
        const hint = didYouMean(
          name,
          others.map((other) => other.name),
        );
        node.problems.push({ file: node.file, line, message: `it depends on ${name}, which does not exist`, hint });
      }
    }
    if (node.needs.length > 1) node.needs = sortNaturally(node.needs, ({ name }) => name);
  }
}

function linkParts(node: Node): void {
  for (const { name, line, part } of node.supersedesParts) {
    const old = node.needs.find((need) => need.name === name);
    if (!old || old.problems.length > 0) continue;
    const place = { file: node.file, line };
    if (old.verify && !old.verify.parts) {
      const message = `the Verify of ${name} is more than SELECTs, so it has no parts to retire`;
      node.problems.push({
        ...place,
        message,
        hint: 'split it into one SELECT for each thing, or supersede all of it',
      });
    } else if (!old.verify?.parts?.some((each) => each.looksAt(part)))
      node.warnings.push({ ...place, message: `no statement in the Verify of ${name} looks for ${part}` });
    node.retires.push({ old, part });
  }
}

function inOrder(nodes: Node[]): Node[] {
  try {
    return sort(nodes);
  } catch {
    return sort(cutCycles(nodes));
  }
}

function sort(nodes: Node[]): Node[] {
  // toposort works from the end of both lists, and puts dependencies last.
  const edges = nodes.flatMap((node) => node.needs.map((need): [Node, Node] => [node, need])).reverse();
  return toposort.array(nodes.toReversed(), edges).reverse();
}

/**
 * toposort names only one member of one cycle, so this walk reports them all, and cuts each. It returns the nodes as it
 * left them. In that order toposort, which recurses, also gets through a chain of any length.
 */
function cutCycles(nodes: Node[]): Node[] {
  const left = new Set<Node>();
  const path: { node: Node; next: number }[] = [];
  const onPath = new Map<Node, number>();
  const enter = (node: Node): void => void onPath.set(node, path.push({ node, next: 0 }) - 1);
  for (const root of nodes) {
    if (!left.has(root)) enter(root);
    for (let last = path.at(-1); last; last = path.at(-1)) {
      const { node } = last;
      const need = node.needs[last.next++];
      if (!need) {
        left.add(node);
        onPath.delete(node);
        path.pop();
      } else if (onPath.has(need)) {
        const members = path.slice(onPath.get(need)).map((each) => each.node);
        reportCycle(members, need, node);
        node.needs.splice(--last.next, 1);
      } else if (!left.has(need)) enter(need);
    }
  }
  return [...left];
}

function reportCycle(members: Node[], first: Node, last: Node): void {
  const names = members.map(({ name }) => name);
  if (names.length > 20) names.splice(10, names.length - 20, '...');
  const line = last.dependencies.find(({ name }) => name === first.name)?.line;
  const problem = {
    file: last.file,
    line,
    message: `the dependencies form a cycle: ${names.join(' -> ')} -> ${first.name}`,
  };
  for (const member of members) if (member === last || member.problems.length === 0) member.problems.push(problem);
}

export function findNodes(graph: Graph, names: string[]): Node[] {
  return names.map((name) => {
    const node = graph.byName.get(name.normalize());
    if (node) return node;
    const hint = didYouMean(name.replace(/^.*\//, ''), graph.byName.keys());
    throw usageError(`there is no migration named ${name}`, hint ?? 'gomisql list shows the names');
  });
}

/** In their order. Without names, all. */
export function withDependencies(graph: Graph, names: string[] = []): Node[] {
  const wanted = closure(findNodes(graph, names), 'needs');
  return names.length > 0 ? graph.order.filter((node) => wanted.has(node)) : graph.order;
}

/** The nodes themselves, and all that can be reached from them. */
export function closure(from: Iterable<Node>, along: 'needs' | 'neededBy' | 'replaces'): Set<Node> {
  const reached = new Set(from);
  for (const node of reached) for (const next of node[along]) reached.add(next);
  return reached;
}

export function isGroup(node: Migration): boolean {
  return !node.deploy && node.problems.length === 0;
}

export function namesOf(nodes: Iterable<Migration>): string[] {
  return Array.from(nodes, ({ name }) => name);
}

/** The `#Always` files of one kind, or of both. */
export function alwaysOf({ order }: Graph, when?: Migration['always']): Node[] {
  return order.filter(({ always }) => (when ? always === when : always));
}

/** A run takes `#Always: first`, then the migrations, then `#Always: last`. */
export function phaseOf({ always }: Pick<Migration, 'always'>): number {
  return always === 'first' ? 0 : always ? 2 : 1;
}

/** It has a Verify, or `#Once`, or both. */
export type Runnable = Node & { deploy: Section };

export function isRunnable(node: Node): node is Runnable {
  return node.deploy !== undefined && !!(node.verify || node.once) && node.problems.length === 0;
}
