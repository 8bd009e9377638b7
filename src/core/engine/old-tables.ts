// What the table of the tool that a history was imported from says of it. It is asked by Verifys of our own making.

import type { Driver } from '../databases/driver.ts';
import { forbidRow, requireRow, sqlName } from '../databases/lookups.ts';
import { GomisqlError } from '../errors.ts';
import { importedTablesOf } from '../plan/footprints.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { hashOf } from '../plan/once.ts';
import { RECEIPT_PREFIX } from '../plan/receipt.ts';
import { recordOf, type Survey, showsRun } from '../plan/survey.ts';
import { parseScript } from '../project/script.ts';
import { effectsOf, type Section } from '../project/section.ts';
import { ANSWERS, type Answer, columnsOf, placeOf, type Tracker, trackersOf } from '../project/trackers.ts';
import { untouchedBy } from './traces.ts';
import type { Workspace } from './workspace.ts';

type Source = Pick<Workspace, 'graph' | 'database' | 'target' | 'settings'>;

export interface OldTable {
  tracker: Tracker;
  /** Passes if it is there. */
  presence: Section;
  /** Each passes if the table gives that answer. Most databases have no such table, and then these are never made. */
  questions(): { node: Node; answer: Answer; section: Section }[];
}

/** The version of an `#Always: changed` file follows the hash of the imported Deploy, and says nothing of another. */
function versionOf(node: Node): string | undefined {
  const version = node.origin?.version;
  if (!node.whenChanged) return version;
  return version?.startsWith(`${hashOf(node)} `) ? version.replace(/^\w+ /, '') : undefined;
}

export function oldTablesOf({ order }: Graph, { syntax, lookups, receipts }: Driver): OldTable[] {
  const found = new Map<string, { tracker: Tracker; versions: Map<Node, string> }>();
  for (const node of order) {
    const version = versionOf(node);
    if (!node.origin || !version) continue;
    for (const tracker of trackersOf({ ...node.origin, version }, !!receipts.schemasOf)) {
      const key = `${tracker.table} ${tracker.columns}`;
      if (!found.has(key)) found.set(key, { tracker, versions: new Map() });
      found.get(key)?.versions.set(node, version);
    }
  }
  const asVerify = (sql: string): Section =>
    parseScript("the old tool's table", sql, syntax, undefined, 'Verify') as Section;
  return Array.from(found.values(), ({ tracker, versions }) => {
    const { schema, name } = placeOf(tracker);
    const table = sqlName({ kind: 'table', schema, name }, syntax);
    const newer = tracker.without && lookups.column?.({ kind: 'column', schema, table: name, name: tracker.without });
    const presence = [
      requireRow(lookups.table?.({ kind: 'table', schema, name }) ?? ''),
      `SELECT ${columnsOf(tracker).map((column) => `t.${column}`)} FROM ${table} t WHERE 1=0;`,
      newer ? forbidRow(newer) : '',
    ];
    const questionsOn = ([node, version]: [Node, string]): ReturnType<OldTable['questions']> =>
      ANSWERS.flatMap((answer) => {
        const condition = tracker[answer]?.({ version, table, syntax });
        return condition ? { node, answer, section: asVerify(requireRow(`${table} t WHERE ${condition}`)) } : [];
      });
    return { tracker, presence: asVerify(presence.join('\n')), questions: () => [...versions].flatMap(questionsOn) };
  });
}

export async function readOldTables({
  graph,
  database,
  target,
}: Source): Promise<Pick<Survey, 'oldRecords' | 'bypassed'>> {
  const oldRecords: Survey['oldRecords'] = new Map();
  const bypassed: Survey['bypassed'] = new Map();
  for (const { tracker, presence, questions } of target.driver ? oldTablesOf(graph, target.driver) : []) {
    const { table } = tracker;
    const passing = async (sections: Section[]): Promise<boolean[]> => {
      const verdicts = await database.verify(sections);
      const unknown = verdicts.find((verdict) => verdict.result === 'unknown');
      if (unknown?.result === 'unknown')
        throw new GomisqlError('unknown', `cannot read ${table}: ${unknown.problem.message}`);
      return verdicts.map(({ result }) => result === 'passes');
    };
    const [isThere] = await passing([presence]);
    if (!isThere) continue;
    const asked = questions();
    const passes = await passing(asked.map(({ section }) => section));
    for (const { node, answer } of asked.filter((_, at) => passes[at])) {
      if (answer === 'passed') bypassed.set(node, table);
      else oldRecords.set(node, { table, failed: answer === 'failed' });
    }
  }
  return { oldRecords, bypassed };
}

/** A Verify that passes where there is no table of an imported history. */
export function withoutImportedTables(graph: Graph, driver: Driver): Section | undefined {
  const first = graph.order.find(({ origin }) => origin?.format);
  return first && untouchedBy(first, importedTablesOf(graph), driver);
}

/** A missing record does not show that nothing ran. */
export async function isUnrecorded({ graph, database, target }: Source, survey: Survey): Promise<boolean> {
  const steps = graph.order.filter(({ origin, always }) => origin?.format && !always);
  if (survey.empty || steps.length === 0 || steps.some((node) => showsRun(recordOf(node, survey)))) return false;
  if (steps.some((node) => survey.verdicts.get(node)?.result === 'passes')) return true;
  const question = target.driver && withoutImportedTables(graph, target.driver);
  const [verdict] = question ? await database.verify([question]) : [];
  return !!verdict && verdict.result !== 'passes';
}

const NAMED_LIKE_A_RECORD = /migrat|schema_?(?:version|history)|changelog/i;

/** For a hint: the tables that the history does not make, and whose columns or name suggest a tool's record. */
export async function findLookalikes({ graph, database, target: { driver } }: Source): Promise<string[]> {
  if (!driver) return [];
  const listing = await database.query(driver.sessions.listColumns, 'list the tables').catch(() => '');
  const columnsByTable = new Map<string, string[]>();
  for (const [, path = '', column = ''] of listing.matchAll(/^(.*)\|(.*)$/gm))
    columnsByTable.set(path, [...(columnsByTable.get(path) ?? []), column.toLowerCase()]);

  const effects = graph.order.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  const own = new Set(effects.map(({ object, newName }) => (newName ?? object).name));
  const wanted = oldTablesOf(graph, driver).map(({ tracker }) => columnsOf(tracker));
  const looksLikeRecord = (path: string, columns: string[]): boolean =>
    NAMED_LIKE_A_RECORD.test(path) || wanted.some((list) => list.every((name) => columns.includes(name)));
  const isOurs = (path: string): boolean => {
    const { name } = placeOf({ table: path });
    return own.has(name.toLowerCase()) || name.startsWith(RECEIPT_PREFIX);
  };
  return [...columnsByTable]
    .flatMap(([path, columns]) => (looksLikeRecord(path, columns) && !isOurs(path) ? path : []))
    .sort();
}
