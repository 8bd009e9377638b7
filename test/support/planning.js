// Graphs and surveys made from text alone, for the tests of the pure planner.
import { DATABASES } from '../../src/core/databases/index.ts';
import { buildGraph, namesOf } from '../../src/core/plan/graph.ts';
import { Ledger } from '../../src/core/plan/ledger.ts';
import { assignReceipts } from '../../src/core/plan/once.ts';
import { entryText, headOf } from '../../src/core/plan/receipt.ts';
import { Retirements } from '../../src/core/plan/retirements.ts';
import { judge } from '../../src/core/plan/states.ts';
import { readReceipts, storedWith } from '../../src/core/plan/stored.ts';
import { parseMigration } from '../../src/core/project/parse.ts';

/** `files` maps each name to its text. The result also finds a node by its name, as `graph.node('a')`. */
export function graphOf(files) {
  const options = { syntax: DATABASES[0].syntax(), dialects: DATABASES };
  const parse = ([name, text]) => parseMigration(name, `${name}.sql`, text, options);
  const graph = buildGraph(Object.entries(files).map(parse));
  assignReceipts(graph);
  return Object.assign(graph, { node: (name) => graph.byName.get(name) });
}

export const names = (nodes) => namesOf(nodes).join(' ');

/** The row that the database lists for the receipt of a node. */
export function receiptRow({ receipt }, state = 'done', number = 1) {
  return ['here', receipt.object, headOf(receipt, state, `${number}`), ...receipt.entries.map(entryText)].join(' ');
}

export const ledgerOf = (graph, rows, counter = 9) =>
  new Ledger(graph, storedWith(readReceipts(rows.join('\n')), counter));

/** The states, where the Verifys of `passing` pass and all others fail. */
export function statesOf(graph, passing, { ledger = new Ledger(graph), ...survey } = {}) {
  const retirements = new Retirements();
  for (const claim of ledger.claims) retirements.add(claim);
  const verdictOn = ({ name }) =>
    passing.split(' ').includes(name) ? { result: 'passes' } : { result: 'fails', problem: { message: 'it fails' } };
  return judge(graph, {
    verdicts: new Map(graph.order.filter(({ verify }) => verify).map((node) => [node, verdictOn(node)])),
    empty: false,
    busy: false,
    ledger,
    oldRecords: new Map(),
    bypassed: new Map(),
    retirements,
    traced: new Set(),
    untouched: new Set(),
    ...survey,
  });
}
