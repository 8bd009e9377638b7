import { forbidRow } from '../catalog/lookups.ts';
import type { ObjectKind } from '../catalog/model.ts';
import type { Database } from '../client/database.ts';
import type { AnsweredVerify } from '../client/driver.ts';
import type { Driver } from '../databases/driver.ts';
import { doubtAbout } from '../plan/doubts.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { isRunnable } from '../plan/graph.ts';
import type { Ledger } from '../plan/ledger.ts';
import { decodeField } from '../plan/receipt.ts';
import { Retirements } from '../plan/retirements.ts';
import type { States, Status, Survey, Verdict } from '../plan/states.ts';
import { judge } from '../plan/states.ts';
import { parseScript } from '../project/script.ts';
import type { Section } from '../project/section.ts';
import { readOldTables } from './old-tables.ts';
import type { MigrationStatus } from './options.ts';
import { listingAsSection, readLedger } from './read-ledger.ts';
import type { Workspace } from './workspace.ts';

type Source = Pick<Workspace, 'graph' | 'database' | 'target'>;

/** Asks the database where each migration stands. */
export async function readStates(source: Source): Promise<States> {
  const { graph, database } = source;
  const ledger = await readLedger(source);
  const retirements = new Retirements();
  for (const claim of ledger.claims) retirements.add(claim);
  const oldEntries = await readOldTables(source);
  const survey: Survey = {
    verdicts: new Map(),
    empty: false,
    ledger,
    oldEntries,
    retirements,
    doubted: new Set(),
    traced: await findTraced(source, ledger),
  };
  const asked = new Set<Section>();

  // A migration that turns out to be deployed may retire parts of other Verifys, which are then asked again.
  for (;;) {
    const questions = new Map<Node, Section>();
    for (const node of graph.order.filter(isRunnable)) {
      const section = retirements.verifyOf(node);
      if (section && !asked.has(section)) questions.set(node, section);
    }
    const isFirstRound = asked.size === 0;
    for (const section of questions.values()) asked.add(section);
    await askAll(database, questions, survey.verdicts);
    if (isFirstRound) {
      await doubtMissingReceipts(source, survey);
      survey.empty = graph.order.some((node) => mayBePending(node, survey)) && (await database.isEmpty());
    }
    const states = judge(graph, survey);
    const retiring = graph.order.filter((node) => states.hasRun(node) && retirements.apply(node));
    if (retiring.length > 0) continue;
    await findDoubted(source, states);
    return survey.doubted.size > 0 ? judge(graph, survey) : states;
  }
}

async function findTraced({ graph, database, target }: Source, ledger: Ledger): Promise<Set<Node>> {
  const traced = new Set<Node>();
  for (const node of graph.order.filter((each) => each.squashed && !ledger.hasRun(each))) {
    const section = target.driver && untouchedBy(node, target.driver);
    const [verdict] = section ? await database.verify([section]) : [];
    if (verdict && verdict.result !== 'passes') traced.add(node);
  }
  return traced;
}

/** A Verify that passes where none of the old files of a squashed migration has left an object. */
export function untouchedBy({ squashed }: Node, { catalog, syntax }: Driver): Section | undefined {
  const sources = (squashed?.objects ?? []).flatMap((text) => {
    const [kind = '', name = '', schema] = text.split(':').map(decodeField);
    return catalog.lookups[kind as ObjectKind]?.({ kind: kind as ObjectKind, schema, name }) ?? [];
  });
  return parseScript('#Squashed', sources.map(forbidRow).join('\n'), syntax, undefined, 'Verify');
}

function mayBePending(node: Node, { verdicts, ledger }: Survey): boolean {
  const result = verdicts.get(node)?.result;
  return result === 'fails' || (!result && !!node.once && !ledger.hasRun(node));
}

async function askAll(database: Database, questions: Map<Node, Section>, verdicts: Map<Node, Verdict>): Promise<void> {
  const answers = await database.verify([...questions.values()]);
  const answered: (AnsweredVerify & { node: Node })[] = [];
  for (const [index, [node, section]] of [...questions].entries()) {
    const verdict = answers[index] as Verdict;
    verdicts.set(node, verdict);
    if (verdict.result !== 'unknown') answered.push({ node, section, passed: verdict.result === 'passes' });
  }
  const doubts = await database.blindSpots(answered);
  for (const [index, { node }] of answered.entries()) {
    const message = doubts[index];
    if (message) verdicts.set(node, { result: 'unknown', problem: { file: node.file, message } });
  }
}

/** A receipt that this user may not see must not pass for one that is not there. */
async function doubtMissingReceipts({ graph, database, target }: Source, { ledger, verdicts }: Survey): Promise<void> {
  const lacking = graph.order.filter((node) => node.once && !ledger.own.has(node));
  if (lacking.length === 0 || !target.driver) return;
  const [message] = await database.blindSpots([{ section: listingAsSection(target.driver), passed: false }]);
  for (const node of message ? lacking : [])
    verdicts.set(node, { result: 'unknown', problem: { file: node.file, message: `${message}` } });
}

async function findDoubted({ graph, database }: Source, states: States): Promise<void> {
  const { ledger, verdicts, doubted } = states.survey;
  const fails = (old: Node): boolean => verdicts.get(old)?.result !== 'passes' && !ledger.hasRun(old);
  for (const node of graph.order) {
    if (states.of(node).state !== 'deployed' || ledger.hasRun(node) || !node.replaces.some(fails)) continue;
    const doubt = doubtAbout(node);
    if (!doubt || doubt.vouchers.some((other) => states.hasRun(other))) continue;
    const answers = await database.verify(doubt.witnesses);
    if (answers.length === 0 || answers.some(({ result }) => result !== 'passes')) doubted.add(node);
  }
}

export function statusesOf(graph: Graph, states: States): MigrationStatus[] {
  return graph.order.map((node) => {
    const reason = reasonOf(states.of(node));
    const status = {
      name: node.name,
      state: states.of(node).state,
      dependencies: node.dependencies.map(({ name }) => name),
    };
    return reason ? { ...status, reason } : status;
  });
}

function reasonOf({ state, problem, because, drift }: Status): string | undefined {
  if (state === 'superseded') return `superseded by ${because?.name}`;
  if (!problem) return undefined;
  const place = problem.file ? `${problem.file}${problem.line ? `:${problem.line}` : ''}: ` : '';
  const yet = because ? `, yet ${because.name} is deployed` : drift === 'changed' ? ', yet it has run' : '';
  return `${place}${problem.message}${yet}`;
}
