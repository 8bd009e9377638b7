import { GomisqlError, type Problem } from '../errors.ts';
import { explain } from '../plan/drift.ts';
import { findNodes, isRunnable, type Node, withDependencies } from '../plan/graph.ts';
import { decodeField, type FoundReceipt, isNote } from '../plan/receipt.ts';
import type { States } from '../plan/states.ts';
import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { MigrationStatus, Options, Standing } from './options.ts';
import { readStates, standingOf } from './read-states.ts';
import { checkFiles, openingOf, type Project, type Workspace, withWorkspace } from './workspace.ts';

/**
 * The named migrations and their dependencies, or all. It changes nothing. Broken files and unknown verdicts are states,
 * and each also comes as a warning.
 */
export function list(options: Options & { names?: string[] } = {}, project?: Project): Promise<Standing> {
  return withWorkspace(openingOf(options, project), async (workspace) => {
    const { graph, emit, settings } = workspace;
    const shown = withDependencies(graph, options.names);
    checkFiles(workspace, new Set());
    const states = await readStates(workspace);
    if (settings.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const said = new Set<string>();
    for (const node of shown.filter(isRunnable)) {
      const problem = states.of(node).state === 'unknown' && explain(node, states);
      if (!problem || said.has(problem.message)) continue;
      said.add(problem.message);
      emit({
        type: 'warning',
        problem: { ...problem, message: `cannot tell whether ${node.name} is deployed: ${problem.message}` },
      });
    }
    const standing = standingOf(shown, states);
    if (!options.names?.length)
      standing.migrations.push(...states.survey.ledger.withoutFile.filter(isNote).map(asDrifted));
    return standing;
  });
}

function asDrifted({ name }: FoundReceipt): MigrationStatus {
  const reason = 'it stopped half way, and its file is not here';
  return { name: decodeField(name), state: 'drifted', dependencies: [], reason };
}

export interface VerifyResult {
  name: string;
  verdict: Verdict['result'];
  /** What the client printed. */
  output: string;
  problem?: Problem;
}

/**
 * Runs each Verify by itself, whole, whatever supersedes it. A group stands for its members, and a receipt for the
 * Verify that a `#Once` file lacks.
 */
export function verify(
  options: Options & { names: string[] },
  project?: Project,
): Promise<{ verdicts: VerifyResult[] }> {
  return withWorkspace(openingOf(options, project), async (workspace) => {
    const nodes = new Set(findNodes(workspace.graph, options.names));
    for (const node of nodes) if (!node.deploy) for (const need of node.needs) nodes.add(need);
    checkFiles(workspace, nodes);
    const verdicts: VerifyResult[] = [];
    let states: States | undefined;
    for (const node of [...nodes].filter(isRunnable)) {
      if (node.verify) verdicts.push(await verifyOne(workspace, node, node.verify));
      else {
        states ??= await readStates(workspace);
        const { state } = states.of(node);
        const problem = states.isDeployed(node) ? undefined : explain(node, states);
        const verdict = states.isDeployed(node) ? 'passes' : state === 'unknown' ? 'unknown' : 'fails';
        verdicts.push({ name: node.name, verdict, output: '', problem });
      }
    }
    return { verdicts };
  });
}

async function verifyOne({ database }: Workspace, { name, file }: Node, section: Section): Promise<VerifyResult> {
  const { output, result, ...rest } = await database.verifyAlone(section);
  const [message] = result === 'unknown' ? [] : await database.blindSpots([{ section, passed: result === 'passes' }]);
  if (message) return { name, verdict: 'unknown', output, problem: { file, message } };
  return { name, verdict: result, output, ...rest };
}
