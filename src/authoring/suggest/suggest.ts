import { compareCatalogs } from '../../catalog/compare.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import type { ScratchFactory } from '../../catalog/scratch-factory.ts';
import type { Options } from '../../engine/options.ts';
import { withScratchFactory } from '../../engine/scratch.ts';
import { loadGraph, parseOptionsOf } from '../../engine/sources.ts';
import { checkFiles } from '../../engine/workspace.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import type { Graph, Node, Runnable } from '../../plan/graph.ts';
import { alwaysOf, closure, findNodes, isRunnable, namesOf } from '../../plan/graph.ts';
import { readText } from '../../project/load.ts';
import type { Migration } from '../../project/migration.ts';
import { parseMigration } from '../../project/parse.ts';
import type { Section } from '../../project/section.ts';
import { isDestructive } from '../../project/section.ts';
import { likelyCreators } from '../check/dependencies.ts';
import { type Additions, amend, rewrite } from './amend.ts';
import { schemaAssertions } from './assertions.ts';
import { chooseEvidence, unquote, verifyText } from './evidence.ts';
import { invert } from './invert.ts';

export interface Suggestion extends Additions {
  name: string;
  file: string;
  /** Why a section that the file lacks is not proposed. */
  omitted: { verify?: string; revert?: string };
  written: boolean;
}

/** Proposes what a file lacks, having proven it in a scratch database. */
export function suggest(options: Options & { name: string; write?: boolean }): Promise<Suggestion> {
  return withScratchFactory(options, async (factory) => {
    const { syntax } = factory.driver;
    const graph = loadGraph(options, syntax);
    const [node] = findNodes(graph, [options.name]) as [Node];
    node.problems = node.problems.filter(
      ({ message }) => !(node.deploy && message.includes('#Verify') && /is no|no statement/.test(message)),
    );
    checkFiles({ graph, emit: options.onEvent }, closure([node], 'needs'));
    if (!node.deploy || node.always)
      throw usageError(`${node.name} ${node.always ? 'runs on every deploy' : 'is a group'}, and needs no Verify`);
    const earlier = replayedBefore(graph, node, node.deploy);
    await factory.admit([...alwaysOf(graph, 'first'), ...earlier, node]);

    const suggestion = await derive(await factory.create(), graph, earlier, node, node.deploy);
    const text = readText(node.file);
    const amended = parseMigration(
      node.name,
      node.file,
      amend(text, node, suggestion),
      parseOptionsOf(options, syntax),
    );
    await prove(factory, earlier, amended, suggestion);
    const { supersedes, verify, revert } = suggestion;
    suggestion.written = !!options.write && !!(supersedes.length > 0 || verify || revert);
    if (suggestion.written) rewrite(node.file, (raw) => amend(raw, node, suggestion));
    return suggestion;
  });
}

/** Its dependencies; and if it removes things, all else that comes before it, whose Verifys it might break. */
function replayedBefore(graph: Graph, node: Node, deploy: Section): Runnable[] {
  const needed = closure([node], 'needs');
  const sound = (other: Node): boolean => [...closure([other], 'needs')].every(({ problems }) => problems.length === 0);
  const destructive = isDestructive(deploy);
  return graph.order
    .slice(0, graph.order.indexOf(node))
    .filter((other) => needed.has(other) || (destructive && sound(other)))
    .filter(isRunnable);
}

async function derive(
  scratch: Scratch,
  graph: Graph,
  earlier: Runnable[],
  node: Node,
  deploy: Section,
): Promise<Suggestion> {
  const { driver } = scratch;
  const states = [await scratch.snapshot()];
  for (const other of earlier) {
    await scratch.deploy([other]);
    states.push(await scratch.snapshot());
  }
  const before = states.at(-1) as Snapshot;
  await driver.ddl.define?.(await scratch.database.session(), before.catalog);
  const verifys = earlier.map(({ verify }) => verify);
  const passed = await scratch.verify(verifys);
  const problem = await scratch.run(deploy);
  if (problem) {
    const [creator] = likelyCreators(graph, node, problem);
    const hint = creator && `if it needs ${creator.name}, add: -- #Dependencies: ${creator.name}`;
    throw new GomisqlError('failed', `${node.name} failed to deploy in a scratch database`, {
      problems: [problem],
      hint,
    });
  }
  const after = await scratch.snapshot();
  const verdicts = await scratch.verify(verifys);
  const broken = earlier.filter((_, at) => passed[at]?.result === 'passes' && verdicts[at]?.result === 'fails');
  const declared = closure([node], 'replaces');
  const supersedes = namesOf(broken.filter((other) => !declared.has(other)));
  const suggestion: Suggestion = { name: node.name, file: node.file, supersedes, omitted: {}, written: false };

  if (!node.verify) {
    const evidence = chooseEvidence([...states, after], states.length, deploy, driver, true);
    const replaced = closure([...broken, ...declared], 'replaces');
    const inherited = earlier.flatMap((other, at) =>
      replaced.has(other)
        ? schemaAssertions(states[at] as Snapshot, states[at + 1] as Snapshot, other.deploy, driver)
        : [],
    );
    const left = inherited.filter((assertion) => assertion.major && !assertion.absence && assertion.holds(after));
    if (evidence) suggestion.verify = verifyText([...left, ...evidence.assertions], deploy, driver.syntax);
    else suggestion.omitted.verify = 'the Deploy leaves no trace that a Verify could find in every database';
  }
  if (!node.revert) {
    const { sql, why = 'there is nothing to take back' } = await invert(scratch, deploy, before, after);
    if (sql) suggestion.revert = unquote(sql, deploy, driver.syntax);
    else suggestion.omitted.revert = why;
  }
  return suggestion;
}

/** Runs the amended file in a new database, and withdraws whatever does not do its job there. */
async function prove(
  factory: ScratchFactory,
  earlier: Runnable[],
  { deploy, verify, revert }: Migration,
  suggestion: Suggestion,
): Promise<void> {
  const withdraw = (kind: 'verify' | 'revert', why: string): void => {
    if (suggestion[kind]) suggestion.omitted[kind] = `what was worked out ${why}`;
    suggestion[kind] = undefined;
  };
  if (!deploy) throw new GomisqlError('failed', `${suggestion.file} would not be valid with the suggested lines`);
  const scratch = await factory.create();
  const gives = async (result: string): Promise<boolean> =>
    !verify || (await scratch.verify([verify]))[0]?.result === result;
  await scratch.deploy(earlier);
  const before = await scratch.snapshot();
  const failed = await gives('fails');
  await scratch.run(deploy);
  if (!failed || !(await gives('passes'))) withdraw('verify', 'does not tell before from after');
  if (!suggestion.revert || !revert) return;
  const problem = await scratch.run(revert);
  if (problem) return withdraw('revert', `fails: ${problem.message}`);
  const after = await scratch.snapshot();
  const same =
    compareCatalogs(before.catalog, after.catalog).length + compareContents(before.contents, after.contents).length ===
    0;
  if (!same || (failed && !(await gives('fails')))) withdraw('revert', 'does not restore the database');
}
