import type { Options } from '../../engine/options.ts';
import { scratchHost, withScratchFactory } from '../../engine/scratch.ts';
import { loadGraph } from '../../engine/sources.ts';
import { usageError } from '../../errors.ts';
import { alwaysOf, closure, findNodes, type Graph, isRunnable, type Node } from '../../plan/graph.ts';
import { harmOfRunningTwice } from '../harm.ts';
import { EarlyPasses } from './early.ts';
import { type Finding, fault, warning } from './finding.ts';
import { Replay } from './replay.ts';
import { changedSince } from './since.ts';

export interface CheckOptions extends Options {
  /** Report on these alone. Their dependencies are replayed too. */
  names?: string[];
  /** Report on the files that were added or edited since this git ref. */
  since?: string;
  /** Files and graph only, without a database. */
  static?: boolean;
  /** Make warnings errors. */
  strict?: boolean;
}

export interface CheckResult {
  /** No finding is an error. */
  ok: boolean;
  checked: number;
  findings: Finding[];
  /** Not replayed, since something that they depend on could not be deployed. */
  skipped: string[];
}

/** Replays migrations in a scratch database, and reports what would go wrong in a real one. */
export async function check(options: CheckOptions = {}): Promise<CheckResult> {
  const graph = loadGraph(options, scratchHost(options).syntax);
  const { names = [], since } = options;
  if (since !== undefined && names.length > 0) throw usageError('give names or --since, not both');
  const asked = new Set(names.length > 0 ? findNodes(graph, names) : graph.order);
  for (const node of asked) if (!node.deploy) for (const need of node.needs) asked.add(need);
  // What is new may break any other migration, so all are replayed.
  const needed = closure(asked, 'needs');
  if (since !== undefined) {
    asked.clear();
    for (const node of await changedSince(since, graph, options)) asked.add(node);
  }
  const nodes = graph.order.filter((node) => needed.has(node));
  // The members of a cycle share one problem.
  const findings = [
    ...new Map(nodes.flatMap(inspect).map((each) => [`${each.file}:${each.line}:${each.message}`, each])).values(),
  ];
  const invalid = findings.some(({ rule }) => rule === 'invalid');
  const skipped =
    options.static || invalid || asked.size === 0 ? [] : await replay(options, graph, nodes, asked, findings);

  const blocks = ({ rule }: Finding): boolean =>
    rule === 'invalid' || rule === 'deploy-fails' || (rule === 'undeclared-dependency' && since === undefined);
  const places = new Map(nodes.map(({ name }, at) => [name, at]));
  const shown = findings
    .filter((finding) => blocks(finding) || asked.has(graph.byName.get(finding.migration) as Node))
    .map((finding): Finding => (options.strict ? { ...finding, severity: 'error' } : finding))
    .sort((a, b) => (places.get(a.migration) ?? 0) - (places.get(b.migration) ?? 0));
  return { ok: shown.every(({ severity }) => severity === 'warning'), checked: asked.size, findings: shown, skipped };
}

function inspect(node: Node): Finding[] {
  const findings = node.problems.map((problem) => fault('invalid', node, problem));
  findings.push(
    ...node.warnings.map((problem): Finding => ({ ...fault('stray-sql', node, problem), severity: 'warning' })),
  );
  if (node.verify?.neverPasses) findings.push(fault('invalid', node, node.verify.neverPasses));
  if (isRunnable(node) && !node.revert)
    findings.push(...warning('no-revert', node, { message: 'it has no Revert', hint: 'add one' }));
  const harm = isRunnable(node) && !node.once && harmOfRunningTwice(node);
  if (harm) {
    const message = `${harm}, and only its Verify keeps it from running twice`;
    const hint = `add -- #Once: ${node.name.replace(/[\s,]/g, '_')} and keep its Verify`;
    findings.push(...warning('can-run-twice', node, { line: node.markerLines.Deploy, message, hint }));
  }
  return findings;
}

function replay(
  options: CheckOptions,
  graph: Graph,
  nodes: Node[],
  asked: Set<Node>,
  findings: Finding[],
): Promise<string[]> {
  return withScratchFactory(options, async (factory) => {
    const admitted = [...alwaysOf(graph, 'first'), ...nodes];
    await factory.admit(admitted, admitted);
    const runnable = nodes.filter(isRunnable);
    const pass = async (asksAll: boolean): Promise<string[]> => {
      const history = new Replay(factory, graph, new EarlyPasses(runnable), asksAll);
      const [found, skipped]: [Finding[], string[]] = [[], []];
      for (const [done, node] of runnable.entries()) {
        options.onEvent?.({ type: 'replaying', name: node.name, done, total: runnable.length });
        if (history.canRun(node)) found.push(...(await history.examine(node, asked.has(node))));
        else skipped.push(node.name);
      }
      // The slow way finds out which Deploy it was.
      if (!asksAll && !(await history.isSound())) return pass(true);
      for (const node of nodes) if (node.always && history.canRun(node)) found.push(...(await history.repeat(node)));
      const isExplained = ({ migration, rule }: Finding): boolean =>
        found.some((other) => other.migration === migration && other.rule === rule);
      findings.push(...found, ...(await history.tryOtherOrders(asked)).filter((each) => !isExplained(each)));
      return skipped;
    };
    return pass(false);
  });
}
