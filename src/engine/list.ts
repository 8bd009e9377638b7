import { GomisqlError, type Problem } from '../errors.ts';
import { findNodes, isRunnable } from '../plan/graph.ts';
import type { Verdict } from '../plan/states.ts';
import type { MigrationStatus, Options } from './options.ts';
import { readStates, statusesOf } from './read-states.ts';
import { checkFiles, withWorkspace } from './workspace.ts';

/** Changes nothing. Broken files and unknown verdicts are states, and each also comes as a warning. */
export function list(options: Options = {}): Promise<{ migrations: MigrationStatus[] }> {
  return withWorkspace(options, false, async (workspace) => {
    const { graph, emit, signal } = workspace;
    checkFiles(workspace, new Set());
    const states = await readStates(workspace);
    if (signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const said = new Set<string>();
    for (const node of graph.order.filter(isRunnable)) {
      const { state, problem } = states.of(node);
      if (state !== 'unknown' || !problem || said.has(problem.message)) continue;
      said.add(problem.message);
      emit({
        type: 'warning',
        problem: { ...problem, message: `cannot tell whether ${node.name} is deployed: ${problem.message}` },
      });
    }
    return { migrations: statusesOf(graph, states) };
  });
}

export interface VerifyResult {
  name: string;
  verdict: Verdict['result'];
  /** What the client printed. */
  output: string;
  problem?: Problem;
}

/** Runs each Verify by itself, whatever supersedes it. A group stands for its members. */
export function verify(options: Options & { names: string[] }): Promise<{ verdicts: VerifyResult[] }> {
  return withWorkspace(options, false, async (workspace) => {
    const { graph, database } = workspace;
    const nodes = new Set(findNodes(graph, options.names));
    for (const node of nodes) if (!node.deploy) for (const need of node.needs) nodes.add(need);
    checkFiles(workspace, nodes);
    const verdicts: VerifyResult[] = [];
    for (const { name, file, verify: section } of [...nodes].filter(isRunnable)) {
      const { output, result, ...rest } = await database.verifyAlone(section);
      const [message] =
        result === 'unknown' ? [] : await database.blindSpots([{ section, passed: result === 'passes' }]);
      verdicts.push(
        message
          ? { name, verdict: 'unknown', output, problem: { file, message } }
          : { name, verdict: result, output, ...rest },
      );
    }
    return { verdicts };
  });
}
