// What the table of the tool that a history was imported from says of it. It is asked by Verifys of our own making.

import { requireRow } from '../catalog/lookups.ts';
import type { Driver } from '../databases/driver.ts';
import { GomisqlError } from '../errors.ts';
import type { Graph, Node } from '../plan/graph.ts';
import type { OldEntry } from '../plan/states.ts';
import { parseScript } from '../project/script.ts';
import type { Section } from '../project/section.ts';
import type { Tracker } from '../project/trackers.ts';
import { trackersOf } from '../project/trackers.ts';
import type { Workspace } from './workspace.ts';

export interface OldTable {
  name: string;
  /** Passes if it is there. */
  presence: Section;
  /** Each passes if the table says so. */
  questions: { node: Node; ran: Section; failed?: Section }[];
}

export function oldTablesOf({ order }: Graph, { syntax, catalog, receipts }: Driver): OldTable[] {
  const nodes = new Map<Tracker, Node[]>();
  for (const node of order) {
    for (const tracker of node.origin?.version ? trackersOf(node.origin.format, !!receipts.schemasOf) : [])
      nodes.set(tracker, [...(nodes.get(tracker) ?? []), node]);
  }
  const asVerify = (sql: string): Section =>
    parseScript("the old tool's table", sql, syntax, undefined, 'Verify') as Section;
  return Array.from(nodes, ([{ table, columns, ran, failed }, own]) => {
    const [name = '', schema] = table.split('.').reverse();
    const names = columns.split(', ').map((column) => `t.${column.split(' ')[0]}`);
    const isThere = requireRow(catalog.lookups.table?.({ kind: 'table', schema, name }) ?? '');
    const hasRow = (condition: string): Section => asVerify(requireRow(`${table} t WHERE ${condition}`));
    return {
      name: table,
      presence: asVerify(`${isThere}\nSELECT ${names.join(', ')} FROM ${table} t WHERE 1=0;`),
      // Most databases have no such table, and then these are never made.
      get questions() {
        return own.map((node) => {
          const version = node.origin?.version ?? '';
          return { node, ran: hasRow(ran(version, syntax)), failed: failed && hasRow(failed(version, syntax)) };
        });
      },
    };
  });
}

export async function readOldTables({
  graph,
  database,
  target,
}: Pick<Workspace, 'graph' | 'database' | 'target'>): Promise<Map<Node, OldEntry>> {
  const entries = new Map<Node, OldEntry>();
  for (const table of target.driver ? oldTablesOf(graph, target.driver) : []) {
    const passing = async (sections: Section[]): Promise<boolean[]> => {
      const verdicts = await database.verify(sections);
      const unknown = verdicts.find((verdict) => verdict.result === 'unknown');
      if (unknown?.result === 'unknown')
        throw new GomisqlError('unknown', `cannot read ${table.name}: ${unknown.problem.message}`);
      return verdicts.map(({ result }) => result === 'passes');
    };
    const [isThere] = await passing([table.presence]);
    if (!isThere) continue;
    const { questions } = table;
    const ran = await passing(questions.map((question) => question.ran));
    const failed = await passing(questions.flatMap((question) => question.failed ?? []));
    for (const [at, { node }] of questions.entries())
      if (ran[at] || failed[at]) entries.set(node, { table: table.name, failed: !!failed[at] });
  }
  return entries;
}
