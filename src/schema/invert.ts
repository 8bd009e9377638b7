import { parseScript } from '../migration/parse.ts';
import { wordsOf } from '../migration/reach.ts';
import type { Section } from '../migration/section.ts';
import { type Change, compareCatalogs, KIND_ORDER, outermost } from './catalog.ts';
import { labelOf, mentions, ownerOf, pathOf, sqlName } from './names.ts';
import { conditionOf, identify, rowsGained } from './row-facts.ts';
import type { Scratch, Snapshot } from './scratch.ts';

const NAME = String.raw`((?:"[^"]*"|\x60[^\x60]*\x60|[^\s,"\x60])+)`;
const RENAMES_TABLE = new RegExp(
  String.raw`^(?:ALTER\s+TABLE\s+${NAME}\s+RENAME|RENAME\s+TABLE\s+${NAME})\s+TO\s+${NAME}$`,
  'i',
);
const RENAMES_COLUMN = new RegExp(
  String.raw`^ALTER\s+TABLE\s+${NAME}\s+RENAME\s+(?:COLUMN\s+)?${NAME}\s+TO\s+${NAME}$`,
  'i',
);
const CHANGES_ROWS = new RegExp(
  String.raw`^(?:UPDATE|DELETE\s+FROM|TRUNCATE(?:\s+TABLE)?|(?:INSERT|REPLACE|MERGE)\b.*?\bINTO|COPY)\s+${NAME}`,
  'is',
);
const MOST_DELETES = 50;

/** The tables and columns whose data a Deploy throws away. */
export function droppedData(changes: Change[], { codes }: Section): Change[] {
  const words = new Set(
    codes.flatMap((code) => code.match(/\bDROP\b(?:(?!\b(?:RENAME|CHANGE|ADD)\b).)*/gis) ?? []).flatMap(wordsOf),
  );
  const cascades = words.has('cascade');
  return outermost(changes).filter(
    ({ object, after }) =>
      !after &&
      !object.notes.implicit &&
      !object.notes.computed &&
      (object.kind === 'table' || object.kind === 'column') &&
      (cascades || mentions(words, object.name)),
  );
}

/**
 * SQL that takes the scratch database from just after a Deploy back to `before`, or why there is none.
 * It leaves the database somewhere between the two.
 */
export async function invert(
  scratch: Scratch,
  deploy: Section,
  before: Snapshot,
  after: Snapshot,
): Promise<{ sql?: string; why?: string }> {
  const { dialect } = scratch;
  const whole = compareCatalogs(before.catalog, after.catalog);
  const [lost] = droppedData(whole, deploy);
  if (lost) return { why: `the data of ${labelOf(lost.object)} cannot come back` };
  const blind = deploy.codes.find((code) => changesUnseenRows(code, whole, before, after));
  if (blind)
    return { why: `what this does to existing rows cannot be worked out: ${blind.replace(/\s+/g, ' ').slice(0, 60)}` };

  const statements = deploy.codes.toReversed().flatMap(renameBack);
  const renames = parseScript('the Revert', statements.join('\n'), dialect.syntax);
  if (renames && (await scratch.run(renames))) return { why: 'its renames cannot be taken back one by one' };
  const renamed = renames ? await scratch.snapshot() : after;

  for (const [table, rows] of rowsGained(renamed, before).reverse()) {
    if (!before.catalog.has(table.table.key)) continue;
    const conditions = rows.slice(0, MOST_DELETES).map((row) => identify(table, row, deploy.text, before));
    if (rows.length > MOST_DELETES || conditions.includes(undefined))
      return { why: `the rows that it adds to ${pathOf(table.table)} cannot be listed` };
    for (const cells of conditions)
      statements.push(
        `DELETE FROM ${sqlName(table.table, dialect.syntax)} WHERE ${conditionOf(cells ?? [], dialect.syntax)};`,
      );
  }
  const changes = compareCatalogs(before.catalog, renamed.catalog);
  // An index of a new table goes with it, but another new table may have to let go of it first.
  const own = outermost(changes).filter(({ object }) => !object.notes.implicit);
  const place = ({ object }: Change): number =>
    deploy.text.toLowerCase().indexOf(object.name.toLowerCase().replace(/\(.*/s, ''));
  const rank = ({ object }: Change): number => KIND_ORDER.indexOf(object.kind);
  const added = own.filter((change) => !change.before).sort((a, b) => rank(b) - rank(a) || place(b) - place(a));
  const others = own.filter((change) => change.before).sort((a, b) => rank(a) - rank(b));
  // Columns and triggers may use a new routine or type, so what they were is restored before that goes.
  const late = added.filter(({ object }) =>
    ['routine', 'type', 'sequence', 'extension', 'schema'].includes(object.kind),
  );
  const tables = added.filter(({ object }) => object.kind === 'table');
  const together =
    tables.length > 1 && dialect.dropTables?.(tables.map(({ object }) => sqlName(object, dialect.syntax)));
  for (const change of [...added.filter((each) => !late.includes(each)), ...others, ...late]) {
    statements.push((tables.includes(change) && together) || (dialect.undo(change) ?? ''));
  }
  return { sql: [...new Set(statements.filter(Boolean))].join('\n') };
}

function renameBack(code: string): string[] {
  const [, altered, renamed, to = ''] = RENAMES_TABLE.exec(code) ?? [];
  const old = altered ?? renamed;
  const schema = /^.*\./.exec(old ?? '')?.[0] ?? '';
  if (old) return [`ALTER TABLE ${schema}${to} RENAME TO ${old.slice(schema.length)};`];
  const [, table, from, name] = RENAMES_COLUMN.exec(code) ?? [];
  return table ? [`ALTER TABLE ${table} RENAME COLUMN ${name} TO ${from};`] : [];
}

/** A scratch database lacks the rows that such a statement would change in a real one. */
function changesUnseenRows(code: string, changes: Change[], before: Snapshot, after: Snapshot): boolean {
  const table = wordsOf(CHANGES_ROWS.exec(code)?.[1]?.replace(/\(.*/s, '') ?? '').at(-1);
  if (!table) return /^(?:CALL|DO|WITH)\b/i.test(code);
  const added = changes.filter((change) => !change.before && ownerOf(change.object).name.toLowerCase() === table);
  if (added.some(({ object }) => object.kind === 'table')) return false;
  if (/^(?:INSERT|COPY)\b/i.test(code))
    return !rowsGained(after, before).some(([rows]) => rows.table.name.toLowerCase() === table);
  const assigned = [...code.replace(/\bWHERE\b.*/is, '').matchAll(/(?:\bSET|,)\s+(\S+?)\s*=/gi)].map(
    (match) => new Set(wordsOf(match[1] ?? '')),
  );
  return assigned.length === 0 || !assigned.every((words) => added.some(({ object }) => mentions(words, object.name)));
}
