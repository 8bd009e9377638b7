import { GomisqlError } from '../../../core/errors.ts';
import type { Node } from '../../../core/plan/graph.ts';
import { closure, type Graph, namesOf } from '../../../core/plan/graph.ts';
import { newId, objectsOfProject } from '../../../core/plan/once.ts';
import { COUNTER, objectFor } from '../../../core/plan/receipt.ts';
import type { Verdict } from '../../../core/plan/survey.ts';
import { referenceTo } from '../../../core/project/references.ts';
import { parseScript } from '../../../core/project/script.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import { objectsOf, type SchemaObject } from '../../catalog/model.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';
import { harmOfDeploy, harmOfRunningTwice, SUPERSEDES } from '../harm.ts';
import { EarlyVerifys } from '../history/early-verifys.ts';
import type { Replica } from '../history/replica.ts';
import { unnamedDrops } from '../unnamed-drops.ts';
import type { Additions } from './amend.ts';
import { isBaseline, requireTypes } from './assertions.ts';
import { deriveRevert } from './derive-revert.ts';
import { undeclaredNeeds } from './needs.ts';
import { type ProposedVerify, stableVerify } from './stable-verify.ts';
import type { Subject } from './subject.ts';
import { addWhatOthersHide, verifysBefore, whatToSupersede } from './superseding.ts';

export interface Suggestion extends Additions {
  name: string;
  file: string;
  /** Why it needs `#Once`, if that is proposed. */
  whyOnce?: string;
  /** Why a section that the file lacks is not proposed. */
  omitted: { verify?: string; revert?: string };
  /** What is not proven of its Revert. */
  unproven?: string;
  written: boolean;
}

/** Runs the history and then the Deploy, works out from what changed the lines that the file lacks, and proves them. */
export async function derive(replica: Replica, subject: Subject): Promise<Suggestion> {
  const { graph, earlier, node, secrets, generated } = subject;
  const scratch = await replica.at(earlier);
  const questions = verifysBefore(node, earlier);
  const [before, passed] = await scratch.definitionsAndVerdicts([...questions.values()]);
  replica.spoil();
  await runDeploy(scratch, subject);
  replica.isAt([...earlier, node]);
  const [after, verdicts] = await scratch.definitionsAndVerdicts([...questions.values()]);

  const changes = compareCatalogs(before.catalog, after.catalog);
  const accepts = acceptUnnamedDrops(subject, before, after);
  const broken = [...questions].filter((_, at) => passed[at]?.result === 'passes' && verdicts[at]?.result === 'fails');
  const superseded = await whatToSupersede(scratch, broken, changes, secrets);
  const tables = objectsOf(before.catalog, 'table').map(({ name }) => name.toLowerCase());
  const needs = (): Node[] => undeclaredNeeds(node, earlier, [...superseded.keys()], { tables, generated });
  addWhatOthersHide(superseded, earlier, closure([node, ...needs(), ...superseded.keys()], 'needs'), changes);
  const supersedes = Array.from(superseded, ([old, parts]) => referenceTo(old.name, parts));
  const dependencies = namesOf(needs());
  const { name, file } = node;
  const suggestion: Suggestion = { name, file, dependencies, supersedes, accepts, omitted: {}, written: false };

  let proposed: ProposedVerify = node.verify ? {} : stableVerify([before], after, node.deploy, scratch.driver, secrets);
  const mayBeGeneratedAnew = generated && !subject.hasRun;
  const isLong = isBaseline(changes);
  const types = mayBeGeneratedAnew && !isLong ? requireTypes(changes, node.deploy, scratch.driver) : [];
  const withTypes = (sql: string): string => [sql, ...types].join('\n');
  if (proposed.sql && !(await gives(scratch, withTypes(proposed.sql), 'passes'))) proposed = NO_DIFFERENCE;
  if (proposed.sql && node.once && !node.once.id && harmOfDeploy(node.deploy)) proposed = WOULD_BE_ADOPTED;
  if (!node.revert) {
    const found = await deriveRevert(replica, scratch, subject, before, after);
    const { sql, why = 'the schema does not show what it changes', unproven } = found;
    if (unproven) suggestion.unproven = unproven;
    if (sql) suggestion.revert = sql;
    else suggestion.omitted.revert = why;
  }
  if (proposed.sql) proposed = await confirm(replica, subject, proposed, after);
  suggestion.verify = proposed.sql && withTypes(proposed.sql);
  if (!proposed.sql) suggestion.omitted.verify = proposed.shortfall;
  if (!node.once)
    suggestion.whyOnce = harmOfRunningTwice(node) ?? (supersedes.length > 0 ? SUPERSEDES : proposed.shortfall);
  // No gomisql deploys a file that has neither a Verify nor #Once, so such a one has run nowhere yet.
  if (suggestion.whyOnce && !node.verify && !subject.hasRun) suggestion.id = subject.id ?? newId();
  // Without an id, so that a database which has those tables already still counts as having it.
  if (mayBeGeneratedAnew && isLong) suggestion.whyOnce ??= 'its Verify is too short to show the columns';
  if (suggestion.whyOnce) suggestion.once = freeWord(graph, name, suggestion.id);
  return suggestion;
}

const NO_DIFFERENCE: ProposedVerify = { shortfall: 'what was worked out does not tell before from after' };

const WOULD_BE_ADOPTED: ProposedVerify = {
  shortfall: 'its #Once has no id, so a hotfix that made a Verify pass would count for the whole Deploy',
};

async function gives(scratch: Scratch, sql: string, result: Verdict['result']): Promise<boolean> {
  return (await scratch.verify([sectionOf(sql, scratch.driver)]))[0]?.result === result;
}

function sectionOf(sql: string, { syntax }: SchemaDriver): Section {
  return parseScript('the Verify', sql, syntax, undefined, 'Verify') as Section;
}

/** A Verify must fail just before its Deploy, and all through the history before that. */
async function confirm(
  replica: Replica,
  subject: Subject,
  proposed: ProposedVerify,
  after: Snapshot,
): Promise<ProposedVerify> {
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
  let confirmed = proposed;
  let everPassed = false;
  if (!proposed.objects?.made.some(wasNeverThere)) {
    const names = proposed.objects?.all.flatMap(({ table, name }) => [name, table ?? name]) ?? [];
    const states: Snapshot[] = [];
    const early = new EarlyVerifys<string>();
    early.add(node.name, sectionOf(proposed.sql ?? '', replica.factory.driver));
    for (let count = 0; count <= earlier.length; count++) {
      const words = texts[count - 1];
      if (words && count < earlier.length && !names.some((name) => mentions(words, name))) continue;
      const scratch = await replica.at(earlier.slice(0, count));
      states.push(await scratch.snapshot());
      everPassed ||= (await early.notFailing(scratch)).length > 0;
    }
    confirmed = stableVerify(states, after, node.deploy, replica.factory.driver, secrets);
  }
  if (!confirmed.sql) return confirmed;
  return !everPassed && (await gives(await replica.at(earlier), confirmed.sql, 'fails')) ? confirmed : NO_DIFFERENCE;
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

/** The name itself, unless that would give it another file's receipt. */
export function freeWord(graph: Graph, name: string, id?: string): string {
  const taken = new Set([COUNTER, ...objectsOfProject(graph)]);
  const plain = name.replace(/[\s,]/g, '_');
  let word = plain;
  for (let number = 2; taken.has(objectFor(word, id)); number++) word = `${number}-${plain}`;
  return word;
}
