import type { Database } from '../client/database.ts';
import type { AnsweredVerify } from '../client/driver.ts';
import { explain } from '../plan/drift.ts';
import { mayPassOnNothing, tracesOf } from '../plan/footprints.ts';
import { closure, isRunnable, type Node } from '../plan/graph.ts';
import { supersededBy } from '../plan/once.ts';
import { decodeField, isNote } from '../plan/receipt.ts';
import { Retirements } from '../plan/retirements.ts';
import { judge, type States } from '../plan/states.ts';
import { isAtWork, type Survey, type Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import { unlessIdle } from './idle-verifys.ts';
import { findLookalikes, isUnrecorded, readOldTables } from './old-tables.ts';
import type { MigrationStatus, Standing } from './options.ts';
import { listingAsSection, readLedger } from './receipts/read.ts';
import { untouchedBy } from './traces.ts';
import type { Workspace } from './workspace.ts';

type Source = Pick<Workspace, 'graph' | 'database' | 'target' | 'settings'>;

/** Asks the database where each migration stands. The receipts of those that are `wiped` count as stale. */
export async function readStates(source: Source, wiped?: Set<Node>): Promise<States> {
  const { graph, database } = source;
  let ledger = await readLedger(source, wiped);
  const mayBeBusy = ledger.stored.seal === 'differs' || [...ledger.own.keys()].some((node) => isAtWork(node, ledger));
  const busy = mayBeBusy && (await database.isLockedByOther());
  // Its run may have ended between the two questions.
  if (mayBeBusy && (!busy || ledger.stored.seal === 'differs')) ledger = await readLedger(source, wiped, busy);
  const retirements = new Retirements();
  for (const claim of ledger.claims) retirements.add(claim);
  const survey: Survey = {
    verdicts: new Map(),
    empty: false,
    busy,
    ledger,
    ...(await readOldTables(source)),
    unrecorded: false,
    lookalikes: [],
    retirements,
    traced: new Set(),
    untouched: new Set(),
  };
  const asked = new Set<Section>();
  const lookedFor = new Set<Node>();
  const openQuestions = (): Map<Node, Section> => {
    const questions = new Map<Node, Section>();
    for (const node of graph.order.filter(isRunnable)) {
      const section = retirements.verifyOf(node);
      if (section && !asked.has(section)) questions.set(node, section);
    }
    return questions;
  };

  // A migration that turns out to have run may retire parts of other Verifys, which are then asked again.
  for (let round = 1; ; round++) {
    const questions = openQuestions();
    for (const section of questions.values()) asked.add(section);
    if (round === 1 || questions.size > 0) {
      await askAll(database, questions, survey.verdicts);
      await doubtMissingReceipts(source, survey);
    }
    if (round === 1) {
      survey.empty = graph.order.some((node) => mayBePending(node, survey)) && (await database.isEmpty());
      survey.unrecorded = await isUnrecorded(source, survey);
    }
    await findTraces(source, survey, lookedFor);
    const retired = retirements.size;
    const states = judge(graph, survey);
    if (retirements.size === retired) {
      if ([...states.values()].some(({ cause }) => cause === 'unrecorded'))
        survey.lookalikes = await findLookalikes(source);
      return states;
    }
    for (const node of survey.verdicts.keys())
      if (node.verify && !retirements.verifyOf(node)) survey.verdicts.delete(node);
  }
}

/**
 * Only where it can matter: for a squashed file, where nothing else shows that a superseded one has run, and where a
 * Verify passes though that of a dependency does not.
 */
async function findTraces({ graph, database, target }: Source, survey: Survey, lookedFor: Set<Node>): Promise<void> {
  const { ledger, verdicts, oldRecords, empty, traced, untouched } = survey;
  const claimed = new Set(ledger.claims.map(({ old }) => old));
  const isShown = (node: Node): boolean =>
    verdicts.get(node)?.result === 'passes' || ledger.hasRun(node) || oldRecords.has(node) || claimed.has(node);
  const wanted = new Set(graph.order.filter((node) => node.squashed && !ledger.hasRun(node)));
  for (const node of empty ? [] : graph.order) {
    const olds = isShown(node) ? supersededBy(node).map(({ old }) => old) : [];
    const open = olds.filter((old) => !isShown(old) && !(old.origin?.format && node.origin?.format));
    for (const each of open.length > 0 ? [node, ...open] : []) wanted.add(each);
  }
  const lacking = empty ? [] : graph.order.filter((node) => isRunnable(node) && !isShown(node));
  const early = [...closure(lacking, 'neededBy')].filter(
    (node) => isShown(node) && !ledger.hasRun(node) && mayPassOnNothing(node),
  );
  for (const node of closure(early, 'needs')) if (early.includes(node) || !isShown(node)) wanted.add(node);
  const due = [...wanted].filter((node) => !lookedFor.has(node));
  if (due.length === 0 || !target.driver) return;
  const footprints = tracesOf(graph);
  const questions = new Map<Node, Section>();
  for (const node of due) {
    lookedFor.add(node);
    const section = untouchedBy(node, footprints.get(node) ?? [], target.driver);
    if (section) questions.set(node, section);
  }
  const answers = await database.verify([...questions.values()]);
  for (const [at, node] of [...questions.keys()].entries()) {
    const result = answers[at]?.result;
    // No answer is no evidence that one has run, and none that a squashed one has not.
    if (result === 'fails' || (result === 'unknown' && node.squashed)) traced.add(node);
    if (result === 'passes') untouched.add(node);
  }
}

function mayBePending(node: Node, { verdicts, ledger }: Survey): boolean {
  return verdicts.get(node)?.result === 'fails' || (!!node.once && !ledger.hasRun(node));
}

async function askAll(database: Database, questions: Map<Node, Section>, verdicts: Map<Node, Verdict>): Promise<void> {
  const answers = await database.verify([...questions.values()]);
  const answered: (AnsweredVerify & { node: Node })[] = [];
  for (const [index, [node, section]] of [...questions].entries()) {
    const verdict = unlessIdle(node, answers[index] as Verdict);
    verdicts.set(node, verdict);
    if (verdict.result !== 'unknown') answered.push({ node, section, passed: verdict.result === 'passes' });
  }
  const blindSpots = await database.blindSpots(answered);
  for (const [index, { node }] of answered.entries()) {
    const message = blindSpots[index];
    if (message) verdicts.set(node, { result: 'unknown', problem: { file: node.file, message } });
  }
}

/** A receipt that this user may not see must not pass for one that is not there. */
async function doubtMissingReceipts({ graph, database, target }: Source, { ledger, verdicts }: Survey): Promise<void> {
  const lacking = graph.order.filter((node) => node.receipt && !ledger.own.has(node));
  if (lacking.length === 0 || !target.driver) return;
  const [message] = await database.blindSpots([{ section: listingAsSection(target.driver), passed: false }]);
  for (const node of message ? lacking : [])
    verdicts.set(node, { result: 'unknown', problem: { file: node.file, message: `${message}` } });
}

export function standingOf(nodes: Node[], states: States): Standing {
  const migrations = nodes.map((node): MigrationStatus => {
    const reason = reasonOf(node, states);
    const status = {
      name: node.name,
      state: states.of(node).state,
      dependencies: node.dependencies.map(({ name }) => name),
    };
    return reason ? { ...status, reason } : status;
  });
  const receiptsWithoutFile = states.survey.ledger.withoutFile
    .map((receipt) => (decodeField(receipt.name) || receipt.object) + (isNote(receipt) ? ' (stopped half way)' : ''))
    .sort();
  return receiptsWithoutFile.length > 0 ? { migrations, receiptsWithoutFile } : { migrations };
}

function reasonOf(node: Node, states: States): string | undefined {
  const { state, because } = states.of(node);
  if (state === 'superseded') return `superseded by ${because?.name}`;
  if (states.isDeployed(node)) return undefined;
  const { file, line, message } = explain(node, states);
  return `${file ? `${file}${line ? `:${line}` : ''}: ` : ''}${message}`;
}
