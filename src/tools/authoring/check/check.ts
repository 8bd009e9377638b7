import type { Options } from '../../../core/engine/options.ts';
import { loadGraph } from '../../../core/engine/sources.ts';
import { usageError } from '../../../core/errors.ts';
import type { Runnable } from '../../../core/plan/graph.ts';
import { alwaysOf, closure, findNodes, type Graph, isRunnable, type Node } from '../../../core/plan/graph.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { scratchHost, withScratchFactory } from '../../scratch/lend.ts';
import { programHint } from '../../scratch/programs.ts';
import { harmOfRunningTwice } from '../harm.ts';
import { EarlyPasses } from './early.ts';
import { unmetExpectations } from './expectations.ts';
import { type Finding, fault, warning } from './finding.ts';
import { Replay } from './replay.ts';
import { settledBefore } from './settled.ts';
import { lendRoles, readSince, type Since } from './since.ts';
import { isReplayedAsUpgrade, upgradeFaults } from './upgrade.ts';

export interface CheckOptions extends Options {
  /** Report on these alone. Their dependencies are replayed too. */
  names?: string[];
  /** Report on the files that were added or edited since this git ref, and prove the upgrade from it. */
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
  const { syntax, secrets } = scratchHost(options);
  const graph = loadGraph(options, syntax);
  const { names = [] } = options;
  if (options.since !== undefined && names.length > 0) throw usageError('give names or --since, not both');
  const asked = new Set(names.length > 0 ? findNodes(graph, names) : graph.order);
  for (const node of asked) if (!node.deploy) for (const need of node.needs) asked.add(need);
  // What is new may break any other migration, so all are replayed.
  const needed = closure(asked, 'needs');
  const since = options.since === undefined ? undefined : await readSince(options.since, graph, options, syntax);
  if (since) asked.clear();
  for (const node of since?.changed ?? []) asked.add(node);
  const nodes = graph.order.filter((node) => needed.has(node));
  // The members of a cycle share one problem.
  const findings = [
    ...new Map(nodes.flatMap(inspect).map((each) => [`${each.file}:${each.line}:${each.message}`, each])).values(),
  ];
  const invalid = findings.some(({ rule }) => rule === 'invalid');
  findings.push(...(since?.findings ?? []));
  const isNews = asked.size > 0 || !!since?.release;
  const skipped =
    options.static || invalid || !isNews ? [] : await replay(options, { graph, nodes, asked, since }, findings);

  const blocks = ({ rule }: Finding): boolean =>
    /^(?:invalid|deploy-fails|upgrade-fails|released-file)$/.test(rule) || (rule === 'undeclared-dependency' && !since);
  const places = new Map(nodes.map(({ name }, at) => [name, at]));
  const shown = findings
    .filter((finding) => blocks(finding) || asked.has(graph.byName.get(finding.migration) as Node))
    .map((finding) => withProgramHint({ ...finding, message: secrets.maskSql(finding.message) }, nodes))
    .map((finding): Finding => (options.strict ? { ...finding, severity: 'error' } : finding))
    .sort((a, b) => (places.get(a.migration) ?? 0) - (places.get(b.migration) ?? 0));
  return { ok: shown.every(({ severity }) => severity === 'warning'), checked: asked.size, findings: shown, skipped };
}

/** A Deploy or a Verify may fail because a program before it has not run. */
function withProgramHint(finding: Finding, nodes: Node[]): Finding {
  if (!/^(?:deploy|verify|expect|upgrade)-fails$/.test(finding.rule)) return finding;
  const hint = programHint(nodes.slice(0, nodes.findIndex(({ name }) => name === finding.migration) + 1));
  return hint ? { ...finding, hint: [finding.hint ?? [], hint].flat().join('\n') } : finding;
}

function inspect(node: Node): Finding[] {
  const findings = node.problems.map((problem) => fault('invalid', node, problem));
  findings.push(
    ...node.warnings.map(
      (problem): Finding => ({
        ...fault('stray-sql', node, problem),
        severity: node.strays.includes(problem) ? 'error' : 'warning',
      }),
    ),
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

interface Scope {
  graph: Graph;
  /** Those to replay, and those of them to report on. */
  nodes: Node[];
  asked: Set<Node>;
  since?: Since;
}

function replay(options: CheckOptions, scope: Scope, findings: Finding[]): Promise<string[]> {
  const { graph, nodes, since } = scope;
  const work = async (factory: ScratchFactory): Promise<string[]> => {
    const admitted = [...alwaysOf(graph, 'first'), ...nodes];
    await factory.admit(admitted, admitted);
    if (since) await lendRoles(factory, [...admitted, ...(since.release?.order ?? [])], options);
    const settled = since && !options.isolate ? settledBefore(scope.asked, nodes.filter(isRunnable)) : [];
    // The slow way finds out which Deploy it was.
    const quick = await examineAll(factory, scope, options, settled, false);
    const { found, skipped } = quick ?? ((await examineAll(factory, scope, options, [], true)) as Outcome);
    findings.push(...found);
    const deploys = skipped.length === 0 && !found.some(({ rule }) => rule === 'deploy-fails');
    if (since && deploys && (options.isolate || !isReplayedAsUpgrade(since, graph)))
      findings.push(...(await upgradeFaults(factory, since, options)));
    return skipped;
  };
  return withScratchFactory(options, work, { keeps: !!since });
}

type Outcome = { found: Finding[]; skipped: string[] };

/** Unless it `asksAll` Verifys after each Deploy, it gives up on a history in which one has been broken unnoticed. */
async function examineAll(
  factory: ScratchFactory,
  { graph, nodes, asked }: Scope,
  options: Options,
  settled: Runnable[],
  asksAll: boolean,
): Promise<Outcome | undefined> {
  const runnable = nodes.filter(isRunnable).slice(settled.length);
  const history = new Replay(factory, graph, new EarlyPasses(runnable), asksAll);
  if (!(await history.startAfter(settled))) return undefined;
  const [found, skipped]: [Finding[], string[]] = [[], []];
  for (const [done, node] of runnable.entries()) {
    options.onEvent?.({ type: 'replaying', name: node.name, done, total: runnable.length });
    if (!history.canRun(node)) {
      skipped.push(node.name);
      continue;
    }
    found.push(...(await history.examine(node, asked.has(node))));
    const earlier = asked.has(node) && history.before(node);
    if (earlier) found.push(...(await unmetExpectations(factory, earlier, node, options)));
  }
  if (!asksAll && !(await history.isSound())) return undefined;
  for (const node of nodes) if (node.always && history.canRun(node)) found.push(...(await history.repeat(node)));
  const isExplained = ({ migration, rule }: Finding): boolean =>
    found.some((other) => other.migration === migration && other.rule === rule);
  return { found: [...found, ...(await history.tryOtherOrders(asked)).filter((each) => !isExplained(each))], skipped };
}
