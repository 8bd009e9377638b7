import type { ObjectName } from '../../../core/databases/lookups.ts';
import type { Runnable } from '../../../core/plan/graph.ts';
import type { Warning } from '../../../core/project/markers.ts';
import { problemAt, type Section } from '../../../core/project/section.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { piecesOf } from '../../../core/sql/lexer.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import { startOfLine } from '../../../core/sql/text.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { Blocking, SchemaDriver } from '../../catalog/driver.ts';
import { type Change, objectsOf } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import type { Snapshot } from '../../scratch/scratch.ts';
import { majorChanges } from '../suggest/assertions.ts';
import { droppedData, unnamedDrops } from '../unnamed-drops.ts';
import { blindedByPolicies, breaksRunningCode, danglingKeys, failsOnRows, narrowings } from './dangers.ts';
import { acceptableFault, type Details, type Finding, markerOf, warning } from './finding.ts';

/** What is unwise in a Deploy that works. */
export function warningsOf(
  node: Runnable,
  before: Snapshot,
  after: Snapshot,
  blocking: Blocking[],
  driver: SchemaDriver,
): Finding[] {
  const { deploy } = node;
  const changes = compareCatalogs(before.catalog, after.catalog);
  const tables = objectsOf(before.catalog, 'table');
  const all = (rule: Warning, found: Details[]): Finding[] => found.flatMap((details) => warning(rule, node, details));
  const drops = unnamedDrops(deploy, before.catalog, after.catalog).flatMap(({ forgotten, ...details }) =>
    (forgotten ? acceptableFault : warning)('unnamed-drop', node, details),
  );
  const placed = blocking.map(({ line, table, ...said }) => ({
    ...problemAt(deploy, startOfLine(deploy.text, line), said),
    object: table && `table ${table}`,
  }));
  return [
    ...drops,
    ...all('unverified', unnoticed(node, changes, driver)),
    ...all('data-loss', losses(deploy, changes, tables)),
    ...all('blocking', placed),
    ...all('breaks-code', [...breaksRunningCode(deploy, changes), ...danglingKeys(deploy, after.catalog)]),
    ...all('fails-on-rows', failsOnRows(deploy, changes)),
    ...all('fails-on-rows', narrowings(deploy, before.catalog, after.catalog, driver)),
    ...all('fails-on-rows', blindedByPolicies(deploy, before.catalog)),
  ];
}

function at(
  deploy: Section,
  statement: Statement | undefined,
  object: ObjectName,
  message: string,
  hint: string,
): Details {
  const place = statement ? problemAt(deploy, statement.start, { message }) : markerOf(deploy);
  return { ...place, object: labelOf(object), message, hint };
}

function losses(deploy: Section, changes: Change[], tables: ObjectName[]): Details[] {
  const hint = 'make sure that nothing needs the data';
  const doing = (wanted: Effect['action'], object: ObjectName): Statement[] =>
    deploy.statements.filter(({ effects }) =>
      effects.some((effect) => effect.action === wanted && effect.object.name === object.name.toLowerCase()),
    );
  const drops = droppedData(changes, deploy).map(({ object }) =>
    at(deploy, doing('drop', object)[0], object, `it drops ${labelOf(object)}, with its data`, hint),
  );
  const deletes = tables.flatMap((table) =>
    doing('delete', table).map((statement) =>
      at(deploy, statement, table, `it deletes rows of ${labelOf(table)}`, hint),
    ),
  );
  const partitions = deploy.statements
    .filter((statement) => statement.has('DROP|TRUNCATE PARTITION'))
    .map(({ start }) => problemAt(deploy, start, { message: 'it deletes the rows of a partition', hint }));
  return [...drops, ...deletes, ...partitions];
}

function unnoticed({ deploy, verify }: Runnable, changes: Change[], { syntax }: SchemaDriver): Details[] {
  if (!verify) return [];
  let text = '';
  for (const { start, end } of piecesOf(verify.text, syntax)) text += ` ${verify.text.slice(start, end)}`;
  const words = new Set(wordsOf(text));
  const added = majorChanges(changes, deploy)
    .filter((change) => !change.before)
    .map(({ object }) => object)
    // Partitions come and go.
    .filter(({ kind, traits }) => !traits.bounds && kind !== 'grant');
  const named = added.filter((object) => mentions(words, object.name));
  // What a named object is built on cannot be missing; and a Verify that writes may be testing a rule by its effect.
  const used = new Set(
    changes
      .filter(({ object }) => named.some((each) => each === object || each.name === object.table))
      .flatMap(({ object }) => wordsOf([object.schema, object.table, ...Object.values(object.traits)].join(' '))),
  );
  return added
    .filter((object) => !named.includes(object) && !(!object.table && mentions(used, object.name)))
    .filter(({ kind }) => verify.parts || (kind !== 'constraint' && kind !== 'trigger'))
    .map((object) => ({
      ...markerOf(verify),
      object: labelOf(object),
      message: `its Verify does not look for ${labelOf(object)}`,
      hint: 'add a test for it',
    }));
}
