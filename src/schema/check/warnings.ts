import { problemAt } from '../../client/locate.ts';
import type { Runnable } from '../../engine/survey.ts';
import { statementsOf } from '../../migration/lex.ts';
import { wordsOf } from '../../migration/reach.ts';
import { type Change, compareCatalogs, objectsOf } from '../catalog.ts';
import type { SchemaDialect } from '../dialect.ts';
import { majorChanges } from '../facts.ts';
import { droppedData } from '../invert.ts';
import { labelOf, mentions, pathOf } from '../names.ts';
import type { Snapshot } from '../scratch.ts';
import { type Details, type Finding, markerOf, warning } from './finding.ts';

/** What is unwise in a Deploy that works. */
export function warningsOf(node: Runnable, before: Snapshot, after: Snapshot, dialect: SchemaDialect): Finding[] {
  const { deploy } = node;
  const changes = compareCatalogs(before.catalog, after.catalog);
  const at = (isIt: (code: string) => boolean, details: Details): Details => {
    for (const { code, start } of statementsOf(deploy.text, dialect.syntax))
      if (isIt(code)) return { ...problemAt(deploy, start, details), ...details };
    return { ...markerOf(deploy), ...details };
  };
  const existing = objectsOf(before.catalog, 'table');
  const keep = 'make sure that nothing needs the data';
  const losses = droppedData(changes, deploy).map(({ object }) =>
    at((code) => /\bDROP\b/i.test(code) && mentions(new Set(wordsOf(code)), object.name), {
      object: labelOf(object),
      message: `it drops ${labelOf(object)}, with its data`,
      hint: keep,
    }),
  );
  for (const code of deploy.codes) {
    const words = new Set(wordsOf(/^(?:TRUNCATE\b.*|DELETE\s+FROM\s+\S+)/is.exec(code)?.[0] ?? ''));
    const table = words.size > 0 && existing.find(({ name }) => mentions(words, name));
    if (table)
      losses.push(
        at((each) => each === code, {
          object: labelOf(table),
          message: `it deletes rows of ${labelOf(table)}`,
          hint: keep,
        }),
      );
  }
  const rewritten = existing.filter(
    ({ key, notes }) => (after.catalog.get(key)?.notes.storage ?? notes.storage) !== notes.storage,
  );
  const blocking = (dialect.hazards?.(deploy.codes, rewritten) ?? []).flatMap(
    ({ code, table: path, message, hint }) => {
      const table = existing.find((each) => pathOf(each) === path || (!each.schema && path.endsWith(`.${each.name}`)));
      return table
        ? [
            at((each) => each === code, {
              object: labelOf(table),
              message: `${message} blocks writes to ${path} for as long as it takes`,
              hint,
            }),
          ]
        : [];
    },
  );
  return [
    ...unnoticed(node, changes, dialect).flatMap((details) => warning('unverified', node, details)),
    ...losses.flatMap((details) => warning('data-loss', node, details)),
    ...blocking.flatMap((details) => warning('blocking', node, details)),
  ];
}

function unnoticed({ name, deploy, verify }: Runnable, changes: Change[], { syntax }: SchemaDialect): Details[] {
  let text = '';
  for (const { start, end } of statementsOf(verify.text, syntax)) text += ` ${verify.text.slice(start, end)}`;
  const words = new Set(wordsOf(text));
  const added = majorChanges(changes, deploy)
    .filter((change) => !change.before)
    .map(({ object }) => object);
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
      hint: `add a test for it (in an empty Verify, gomisql suggest ${name} writes one)`,
    }));
}
