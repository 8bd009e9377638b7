// Works out a Revert, and proves it: on the schema, and on rows where the Deploy changes what holds some.

import type { Problem } from '../../../core/errors.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';
import { runStatements } from '../converge.ts';
import { namesMadeByAlways } from '../generate/left-alone.ts';
import type { Replica } from '../history/replica.ts';
import { proveWithRows, remadeTables } from '../proof/prove.ts';
import { unquote } from './assertions.ts';
import { whatCannotBeUndone } from './irreversible.ts';
import { notRestored, type Revert, takeBack } from './revert.ts';
import type { Subject } from './subject.ts';

/** `scratch` is as the Deploy left it. */
export async function deriveRevert(
  replica: Replica,
  scratch: Scratch,
  subject: Subject,
  before: Snapshot,
  after: Snapshot,
): Promise<Revert & { unproven?: string }> {
  const { graph, earlier, node, text, secrets, generated, noRevert } = subject;
  const why = noRevert ?? (generated ? undefined : whatCannotBeUndone(node.deploy, before, after));
  if (why) return { why };
  replica.spoil();
  // Rows are told apart by the values that the file spells out, and so never by a variable's.
  const found = await takeBack(scratch, { ...node.deploy, text }, before, after, namesMadeByAlways(graph));
  if (!found.sql) return found;
  if (secrets.showIn(found.sql)) return { why: 'it would hold the value of a variable' };

  // Once more, as the file will have it.
  const sql = unquote(found.sql, node.deploy, scratch.driver.syntax);
  const thereAndBack = async (place: Scratch): Promise<Problem | undefined> =>
    (await place.run(node.deploy)) ?? (await runStatements(place, { statements: [sql] }));
  const problem = await thereAndBack(scratch);
  if (problem) return { why: `what was worked out fails: ${problem.message}` };
  const left = notRestored(before, await scratch.snapshot());
  if (left) return { why: `what was worked out does not restore ${left}` };
  replica.isAt(earlier);

  const named = remadeTables(node.deploy, before.catalog, after.catalog);
  const altersHolder = compareCatalogs(before.catalog, after.catalog).some(
    ({ object, traits }) =>
      /^(?:table|column|sequence)$/.test(object.kind) && traits.some((trait) => trait !== 'comment'),
  );
  if (!altersHolder && named.length === 0) return { sql };
  const proof = await proveWithRows(
    async () => ({ ...(await replica.lend(earlier)), to: after.catalog, named }),
    (stage) => thereAndBack(stage.scratch),
  );
  const [damage] = proof.damage;
  if (damage) return { why: `what was worked out does not restore ${damage.what}` };
  return { sql, unproven: proof.gap ?? proof.problem?.message };
}
