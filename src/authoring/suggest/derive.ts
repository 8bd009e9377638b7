import { compareCatalogs } from '../../catalog/compare.ts';
import type { Change, SchemaObject } from '../../catalog/model.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import { placeOf } from '../../client/receipts.ts';
import { PassingVerifys } from '../../engine/passing-verifys.ts';
import { GomisqlError } from '../../errors.ts';
import type { Graph, Node, Runnable } from '../../plan/graph.ts';
import { namesOf } from '../../plan/graph.ts';
import { objectFor } from '../../plan/receipt.ts';
import type { Verdict } from '../../plan/states.ts';
import { parseScript } from '../../project/script.ts';
import { effectsOf } from '../../project/section.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import { runStatements } from '../converge.ts';
import { harmOfRunningTwice, SUPERSEDES } from '../harm.ts';
import type { Replica } from '../replica.ts';
import { unnamedDrops } from '../unnamed-drops.ts';
import type { Additions } from './amend.ts';
import { unquote } from './assertions.ts';
import { whatCannotBeUndone } from './irreversible.ts';
import type { Lasting } from './lasting.ts';
import { lastingVerify } from './lasting.ts';
import { undeclaredNeeds } from './needs.ts';
import type { Revert } from './revert.ts';
import { notRestored, takeBack } from './revert.ts';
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

export interface Subject {
  graph: Graph;
  /** What is replayed before it. */
  earlier: Runnable[];
  node: Runnable;
  /** Its file, with no variable filled in. */
  text: string;
  secrets: Secrets;
  /** We wrote its Deploy, so it does no more than the catalog shows, and nothing by mistake. */
  generated?: boolean;
  /** Why it is to have no Revert. */
  noRevert?: string;
}

/** Runs the history and then the Deploy, works out from what changed the lines that the file lacks, and proves them. */
export async function derive(replica: Replica, subject: Subject): Promise<Suggestion> {
  const { graph, earlier, node, secrets } = subject;
  const scratch = await replica.at(earlier);
  const before = await scratch.definitions();
  const passing = new PassingVerifys();
  // What it supersedes already is not asked.
  for (const other of [...earlier, node]) passing.deployed(other);
  passing.members.delete(node);
  const questions = passing.questionsFor(passing.members);
  const passed = await scratch.verify([...questions.values()]);
  replica.spoil();
  await runDeploy(scratch, subject);
  replica.isAt([...earlier, node]);
  const after = await scratch.definitions();
  const verdicts = await scratch.verify([...questions.values()]);

  const changes = compareCatalogs(before.catalog, after.catalog);
  const accepts = acceptUnnamedDrops(subject, before, after);
  const superseded: Node[] = receiptsDropped(scratch, passing.members, changes);
  const supersedes = namesOf(superseded);
  for (const [at, [old, verify]] of [...questions].entries()) {
    if (superseded.includes(old) || passed[at]?.result !== 'passes' || verdicts[at]?.result !== 'fails') continue;
    superseded.push(old);
    supersedes.push(supersedesEntry(old.name, await brokenParts(scratch, verify, changes, secrets)));
  }
  const dependencies = namesOf(undeclaredNeeds(node, earlier, superseded));
  const { name, file } = node;
  const suggestion: Suggestion = { name, file, dependencies, supersedes, accepts, omitted: {}, written: false };

  let lasting: Lasting = node.verify ? {} : lastingVerify([before], after, node.deploy, scratch.driver, secrets);
  if (lasting.sql && !(await gives(scratch, lasting.sql, 'passes'))) lasting = UNTELLING;
  if (!node.revert) {
    const { sql, why = 'the schema does not show what it changes' } = await deriveRevert(
      replica,
      scratch,
      subject,
      before,
      after,
    );
    if (sql) suggestion.revert = sql;
    else suggestion.omitted.revert = why;
  }
  if (lasting.sql) lasting = await confirm(replica, subject, lasting, after);
  suggestion.verify = lasting.sql;
  if (!lasting.sql) suggestion.omitted.verify = lasting.shortfall;
  if (!node.once)
    suggestion.whyOnce = harmOfRunningTwice(node) ?? (supersedes.length > 0 ? SUPERSEDES : lasting.shortfall);
  if (suggestion.whyOnce) suggestion.once = freeWord(graph, name);
  return suggestion;
}

const UNTELLING: Lasting = { shortfall: 'what was worked out does not tell before from after' };

async function gives(scratch: Scratch, sql: string, result: Verdict['result']): Promise<boolean> {
  const verify = parseScript('the Verify', sql, scratch.driver.syntax, undefined, 'Verify');
  return !!verify && (await scratch.verify([verify]))[0]?.result === result;
}

/** A Verify must fail just before its Deploy, and all through the history before that. */
async function confirm(replica: Replica, subject: Subject, lasting: Lasting, after: Snapshot): Promise<Lasting> {
  const { earlier, node, secrets } = subject;
  const texts = earlier.map(({ deploy }) => new Set(wordsOf(deploy.text)));
  const removed = new Set(
    earlier
      .flatMap(({ deploy }) => effectsOf(deploy))
      .flatMap(({ action, object }) => (/drop|rename/.test(action) ? object.name : [])),
  );
  // What was there once must have been named since: by itself, or by its table as that went.
  const wasNeverThere = ({ kind, name, table = name }: SchemaObject): boolean =>
    kind !== 'grant' &&
    !removed.has(table.toLowerCase()) &&
    !texts.some((words) => mentions(words, name) && (kind !== 'column' || mentions(words, table)));
  let confirmed = lasting;
  let everPassed = false;
  if (!lasting.objects?.made.some(wasNeverThere)) {
    const names = lasting.objects?.all.flatMap(({ table, name }) => [name, table ?? name]) ?? [];
    const states: Snapshot[] = [];
    for (let count = 0; count <= earlier.length; count++) {
      const words = texts[count - 1];
      if (words && count < earlier.length && !names.some((name) => mentions(words, name))) continue;
      const scratch = await replica.at(earlier.slice(0, count));
      states.push(await scratch.snapshot());
      everPassed ||= !(await gives(scratch, lasting.sql ?? '', 'fails'));
    }
    confirmed = lastingVerify(states, after, node.deploy, replica.factory.driver, secrets);
  }
  if (!confirmed.sql) return confirmed;
  return !everPassed && (await gives(await replica.at(earlier), confirmed.sql, 'fails')) ? confirmed : UNTELLING;
}

/** Thrown where a Deploy fails by itself, and not one of those before it. */
export class DeployFailure extends GomisqlError {}

async function runDeploy(scratch: Scratch, { node }: Subject): Promise<void> {
  const problem = await scratch.run(node.deploy);
  if (problem)
    throw new DeployFailure('failed', `${node.name} failed to deploy in a scratch database`, { problems: [problem] });
}

/** A person's Deploy is refused: else its Verify would be superseded, and nobody would hear of the loss. */
function acceptUnnamedDrops({ node, generated }: Subject, before: Snapshot, after: Snapshot): string[] | undefined {
  const drops = unnamedDrops(node.deploy, before.catalog, after.catalog);
  if (generated) return drops.length > 0 ? ['unnamed-drop'] : undefined;
  const problems = drops.filter(({ forgotten }) => forgotten);
  if (problems.length === 0 || node.accepts.includes('unnamed-drop')) return undefined;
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
  replica: Replica,
  scratch: Scratch,
  subject: Subject,
  before: Snapshot,
  after: Snapshot,
): Promise<Revert> {
  const { earlier, node, text, secrets, generated, noRevert } = subject;
  const { syntax } = scratch.driver;
  const why = noRevert ?? (generated ? undefined : whatCannotBeUndone(node.deploy, before, after));
  if (why) return { why };
  replica.spoil();
  // Rows are told apart by the values that the file spells out, and so never by a variable's.
  const found = await takeBack(scratch, { ...node.deploy, text }, before, after);
  if (!found.sql) return found;
  if (secrets.showIn(found.sql)) return { why: 'it would hold the value of a variable' };

  // Once more, as the file will have it.
  const sql = unquote(found.sql, node.deploy, syntax);
  const problem = (await scratch.run(node.deploy)) ?? (await runStatements(scratch, { statements: [sql] }));
  if (problem) return { why: `what was worked out fails: ${problem.message}` };
  const left = notRestored(before, await scratch.snapshot());
  if (left) return { why: `what was worked out does not restore ${left}` };
  replica.isAt(earlier);
  return { sql };
}

/** The name itself, unless that would give it another file's receipt. */
export function freeWord({ order }: Graph, name: string): string {
  const taken = new Set(order.map(({ receipt }) => receipt?.object));
  const plain = name.replace(/[\s,]/g, '_');
  let word = plain;
  for (let number = 2; taken.has(objectFor(word)); number++) word = `${number}-${plain}`;
  return word;
}
