import { compareCatalogs } from '../../catalog/compare.ts';
import type { Change } from '../../catalog/model.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import { placeOf } from '../../client/receipts.ts';
import { PassingVerifys } from '../../engine/passing-verifys.ts';
import { GomisqlError } from '../../errors.ts';
import type { Graph, Node, Runnable } from '../../plan/graph.ts';
import { namesOf } from '../../plan/graph.ts';
import { likelyCreators } from '../check/dependencies.ts';
import { harmOfRunningTwice, SUPERSEDES } from '../harm.ts';
import { unnamedDrops } from '../unnamed-drops.ts';
import type { Additions } from './amend.ts';
import { unquote } from './assertions.ts';
import { invert } from './invert.ts';
import { whatCannotBeUndone } from './irreversible.ts';
import { lastingVerify } from './lasting.ts';
import { undeclaredNeeds } from './needs.ts';
import type { Secrets } from './secrets.ts';
import { brokenParts, supersedesEntry } from './superseding.ts';

export interface Suggestion extends Additions {
  name: string;
  file: string;
  /** Why it needs `#Once`, if that is proposed. */
  whyOnce?: string;
  /** Why a section that the file lacks is not proposed. */
  omitted: { verify?: string; revert?: string };
  written: boolean;
}

interface Subject {
  graph: Graph;
  /** What is replayed before it. */
  earlier: Runnable[];
  node: Runnable;
  /** Its file, with no variable filled in. */
  text: string;
  secrets: Secrets;
}

/** Runs the history and then the Deploy, and works out from what changed the lines that the file lacks. */
export async function derive(scratch: Scratch, subject: Subject): Promise<Suggestion> {
  const { earlier, node, secrets } = subject;
  const { driver } = scratch;
  const states = [await scratch.snapshot()];
  const passing = new PassingVerifys();
  for (const other of earlier) {
    await scratch.deploy([other]);
    states.push(await scratch.snapshot());
    passing.deployed(other);
  }
  const before = states.at(-1) as Snapshot;
  await driver.ddl.define?.(await scratch.database.session(), before.catalog);
  // What it supersedes already is not asked.
  passing.deployed(node);
  passing.members.delete(node);
  const questions = passing.questionsFor(passing.members);
  const passed = await scratch.verify([...questions.values()]);
  await runDeploy(scratch, subject);
  const after = await scratch.snapshot();
  const verdicts = await scratch.verify([...questions.values()]);

  const changes = compareCatalogs(before.catalog, after.catalog);
  requireNothingForgotten(node, before, after);
  const homeless: Node[] = receiptsDropped(scratch, passing.members, changes);
  const supersedes = namesOf(homeless);
  for (const [at, [old, verify]] of [...questions].entries()) {
    if (!homeless.includes(old) && passed[at]?.result === 'passes' && verdicts[at]?.result === 'fails')
      supersedes.push(supersedesEntry(old.name, await brokenParts(scratch, verify, changes, secrets)));
  }

  const isImplied = (name: string): boolean => supersedes.some((entry) => entry.split(' ')[0] === name);
  const dependencies = namesOf(undeclaredNeeds(node, earlier)).filter((name) => !isImplied(name));
  const suggestion: Suggestion = {
    name: node.name,
    file: node.file,
    dependencies,
    supersedes,
    omitted: {},
    written: false,
  };
  const lasting = node.verify ? {} : lastingVerify(states, after, node.deploy, driver, secrets);
  suggestion.verify = lasting.sql;
  if (!lasting.sql) suggestion.omitted.verify = lasting.shortfall;
  if (!node.once)
    suggestion.whyOnce = harmOfRunningTwice(node) ?? (supersedes.length > 0 ? SUPERSEDES : lasting.shortfall);
  if (!node.revert) {
    const { sql, why = 'the schema does not show what it changes' } = await deriveRevert(
      scratch,
      subject,
      before,
      after,
    );
    if (sql) suggestion.revert = unquote(sql, node.deploy, driver.syntax);
    else suggestion.omitted.revert = why;
  }
  return suggestion;
}

async function runDeploy(scratch: Scratch, { graph, node }: Subject): Promise<void> {
  const problem = await scratch.run(node.deploy);
  if (!problem) return;
  const [creator] = likelyCreators(graph, node, problem);
  const hint = creator && `if it needs ${creator.name}, add: -- #Dependencies: ${creator.name}`;
  throw new GomisqlError('failed', `${node.name} failed to deploy in a scratch database`, {
    problems: [problem],
    hint,
  });
}

/** Else its Verify would be superseded, and nobody would hear of the loss. */
function requireNothingForgotten(node: Runnable, before: Snapshot, after: Snapshot): void {
  const problems = unnamedDrops(node.deploy, before.catalog, after.catalog).filter(({ forgotten }) => forgotten);
  if (problems.length === 0 || node.accepts.includes('unnamed-drop')) return;
  const hint = 'if that is meant, add: -- #Accept: unnamed-drop';
  throw new GomisqlError('failed', `${node.name} loses something that it does not name`, { problems, hint });
}

/** Those whose receipt was in a schema that is gone. */
function receiptsDropped({ database }: Scratch, nodes: Iterable<Runnable>, changes: Change[]): Runnable[] {
  const gone = changes.flatMap(({ object, after }) => (!after && object.kind === 'schema' ? object.name : []));
  return [...nodes].filter(
    ({ receipt, deploy }) => receipt && gone.includes(placeOf(database.driver.receipts, receipt, deploy).schema ?? ''),
  );
}

async function deriveRevert(
  scratch: Scratch,
  { node, text, secrets }: Subject,
  before: Snapshot,
  after: Snapshot,
): Promise<{ sql?: string; why?: string }> {
  const changes = compareCatalogs(before.catalog, after.catalog);
  const why = whatCannotBeUndone(node.deploy, changes);
  // Rows are told apart by the values that the file spells out, and so never by a variable's.
  const revert = why ? { why } : await invert(scratch, { ...node.deploy, text }, before, after);
  return secrets.showIn(revert.sql ?? '') ? { why: 'it would hold the value of a variable' } : revert;
}
