import { compareCatalogs } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Change, ObjectName } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { labelOf, pathOf } from '../../catalog/names.ts';
import type { Snapshot } from '../../catalog/scratch.ts';
import type { Runnable } from '../../plan/graph.ts';
import type { Section } from '../../project/section.ts';
import { problemAt } from '../../project/section.ts';
import type { Name } from '../../sql/cursor.ts';
import type { Effect } from '../../sql/effect.ts';
import { piecesOf } from '../../sql/lexer.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import type { Statement } from '../../sql/statement.ts';
import { majorChanges } from '../suggest/assertions.ts';
import { droppedData } from '../suggest/invert.ts';
import { type Details, type Finding, markerOf, warning } from './finding.ts';

/** What is unwise in a Deploy that works. */
export function warningsOf(node: Runnable, before: Snapshot, after: Snapshot, driver: SchemaDriver): Finding[] {
  const { deploy } = node;
  const changes = compareCatalogs(before.catalog, after.catalog);
  const tables = objectsOf(before.catalog, 'table');
  const rewritten = tables.filter(
    ({ key, notes }) => (after.catalog.get(key)?.notes.storage ?? notes.storage) !== notes.storage,
  );
  const blocking = (driver.hazards.blocksWrites?.(deploy.statements, rewritten) ?? []).flatMap((found) => {
    const table = tables.find((each) => isNamed(each, found.table));
    const message = table && `${found.message} blocks writes to ${pathOf(table)} for as long as it takes`;
    return message ? at(deploy, found.statement, table, message, found.hint) : [];
  });
  return [
    ...unnoticed(node, changes, driver).flatMap((details) => warning('unverified', node, details)),
    ...losses(deploy, changes, tables).flatMap((details) => warning('data-loss', node, details)),
    ...blocking.flatMap((details) => warning('blocking', node, details)),
  ];
}

/** An object of the current schema has none in the catalog, whatever the statement calls that. */
function isNamed({ schema, name }: ObjectName, given: Pick<Name, 'qualifier' | 'name'>): boolean {
  return name.toLowerCase() === given.name && (!schema || schema.toLowerCase() === given.qualifier);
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
  return [...drops, ...deletes];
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
    .filter(({ traits }) => !traits.bounds);
  const named = added.filter((object) => mentions(words, object.name));
  // What a named object is built on cannot be missing; and a Verify that writes may be testing a rule by its effect.
  const used = new Set(
    changes
      .filter(({ object }) => named.some((each) => each === object || each.name === object.table))
      .flatMap(({ object }) => wordsOf([object.schema, object.table, ...Object.values(object.traits)].join(' '))),
  );
  return added
    .filter((object) => !named.includes(object) && !(!object.table && mentions(used, object.name)))
    .filter(({ kind }) => verify.queries || (kind !== 'constraint' && kind !== 'trigger'))
    .map((object) => ({
      ...markerOf(verify),
      object: labelOf(object),
      message: `its Verify does not look for ${labelOf(object)}`,
      hint: 'add a test for it',
    }));
}
