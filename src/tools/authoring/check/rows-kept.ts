// A table or a column that is dropped and made again looks untouched in the catalog. Only rows show what it keeps.

import type { Runnable } from '../../../core/plan/graph.ts';
import type { Catalog } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { Replica } from '../history/replica.ts';
import { proveWithRows } from '../proof/prove.ts';
import { type Finding, markerOf, warning } from './finding.ts';

/** `named` are the tables that it makes anew. */
export async function lostRows(
  factory: ScratchFactory,
  earlier: Runnable[],
  node: Runnable,
  named: string[],
  to: Catalog,
): Promise<Finding[]> {
  const replica = new Replica(factory);
  const { damage, gap, problem } = await proveWithRows(
    async () => ({ ...(await replica.lend(earlier)), to, named }),
    ({ scratch }) => scratch.run(node.deploy),
  ).finally(() => replica.discard());
  // Row ids that no column stands for may change, as long as each index still finds its rows.
  const lost = damage.filter(({ object, onlyNulls }) => !onlyNulls && object.origins.length > 0);
  const found = lost.map(({ object, what }) => ({
    object: labelOf(object),
    message: `it does not keep ${what}`,
    hint: 'carry that over',
  }));
  const message = gap ?? (problem && `it is not proven to keep any rows: ${problem.message}`);
  const unproven = message ? [{ message, hint: 'try it on a copy of your data' }] : [];
  return [...found, ...unproven].flatMap((details) =>
    warning('data-loss', node, { ...markerOf(node.deploy), ...details }),
  );
}
