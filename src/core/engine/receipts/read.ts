import type { Database } from '../../client/database.ts';
import type { ReceiptStore } from '../../client/receipts.ts';
import type { Driver } from '../../databases/driver.ts';
import type { Graph, Node } from '../../plan/graph.ts';
import { Ledger } from '../../plan/ledger.ts';
import { objectsOfProject } from '../../plan/once.ts';
import { COUNTER } from '../../plan/receipt.ts';
import { readReceipts, storedWith } from '../../plan/stored.ts';
import { parseScript } from '../../project/script.ts';
import type { Section } from '../../project/section.ts';
import type { Group } from '../../sql/statement.ts';
import type { Workspace } from '../workspace.ts';

const PURPOSE = 'read the receipts';

/** Also for a project without `#Once`: a newer release of it may have left some. */
export async function readLedger(
  { graph, database, target }: Pick<Workspace, 'graph' | 'database' | 'target'>,
  wiped?: Set<Node>,
  isBusy = false,
): Promise<Ledger> {
  const store = target.driver?.receipts;
  if (!store) return new Ledger(graph);
  let listing = await database.query(store.list(objectsOfProject(graph)), PURPOSE);
  // Every Deploy must be read to know which other schemas matter, so that waits until one of them has a receipt.
  const schemas = /^abroad$/m.test(listing) ? schemasByNode(store, graph) : new Map<Node, string[]>();
  if ([...schemas.values()].flat().length > 0)
    listing = await database.query(listingOf(store, graph, schemas), PURPOSE);
  const listed = readReceipts(listing);
  const { found } = listed;
  for (const receipt of found) {
    if (receipt.state !== 'open') continue;
    const owner = graph.order.find((node) => node.receipt?.object === receipt.object);
    if (!store.marker) receipt.state = 'unreadable';
    else if (await escapesRollback(database, store, [owner?.deploy, owner?.revert])) receipt.state = 'begun';
    else receipt.state = (await database.query(store.marker.find(receipt), PURPOSE)) ? 'done' : 'void';
  }
  // After the receipts, so that one which another run has just written is not above it.
  const hasCounter = found.some(({ object, schema }) => object === COUNTER && !schema);
  const number = hasCounter ? await database.query(store.counter.read(objectsOfProject(graph)), `read ${COUNTER}`) : '';
  const counter = /^\d+$/.test(number) ? Number(number) : undefined;
  return new Ledger(graph, storedWith(listed, counter, isBusy), {
    hint: /^hint (.*)/m.exec(listing)?.[1],
    wiped,
    schemasOf: (node) => schemas.get(node) ?? [],
  });
}

export function listingOf(store: ReceiptStore, graph: Graph, schemas = schemasByNode(store, graph)): string {
  return store.list(objectsOfProject(graph), [...new Set([...schemas.values()].flat())]);
}

export function schemasByNode({ schemasOf }: ReceiptStore, { order }: Graph): Map<Node, string[]> {
  return new Map(schemasOf ? order.map((node) => [node, node.deploy ? schemasOf(node.deploy) : []]) : []);
}

export async function escapesRollback(
  database: Database,
  { marker }: ReceiptStore,
  sections: (Group | undefined)[],
): Promise<boolean> {
  const queries = sections.map((section) => (section && marker?.escapesRollback(section)) ?? '').join('');
  return !!queries && !!(await database.query(queries, 'look at the tables'));
}

/** To ask whether missing privileges could hide its rows, as of a Verify. */
export function listingAsSection({ receipts, syntax }: Driver): Section {
  return parseScript('the receipts', receipts.list([], []), syntax) as Section;
}
