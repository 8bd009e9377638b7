import type { Problem } from '../../core/errors.ts';
import { listNames } from '../../core/names.ts';
import { effectsOf, problemAt, type Section } from '../../core/project/section.ts';
import { createdWords, mentions, wordsOf } from '../../core/sql/mentions.ts';
import type { Statement } from '../../core/sql/statement.ts';
import { compareCatalogs, outermost } from '../catalog/compare.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';

export interface UnnamedDrop extends Problem {
  object: string;
  /** It was part of something that the Deploy makes anew, so it was most likely forgotten. */
  forgotten: boolean;
}

/** What a Deploy removes without naming it: by a rebuild, by CASCADE, or along with a column. */
export function unnamedDrops(deploy: Section, before: Catalog, after: Catalog): UnnamedDrop[] {
  const changes = compareCatalogs(before, after);
  const effects = effectsOf(deploy);
  const words = new Set(wordsOf(deploy.text));
  const removed = outermost(changes).flatMap((change) =>
    change.after || change.object.notes.implicit ? [] : change.object,
  );
  const namedBy = (actions: RegExp): Set<string> =>
    new Set(effects.flatMap(({ action, object }) => (actions.test(action) ? object.name : [])));
  const [dropped, renamed] = [namedBy(/drop/), namedBy(/rename/)];
  const goneWords = new Set([...dropped, ...renamed].flatMap(wordsOf));
  const hasGrant = deploy.statements.some(({ kind }) => kind === 'grant');

  const isNamed = (object: SchemaObject): boolean => {
    const { kind, name, schema = '' } = object;
    if (removed.some((other) => other.kind === 'schema' && other.name === schema)) return true;
    if (kind === 'grant')
      return (hasGrant && mentions(words, object.notes.role ?? 'revoke')) || (!object.table && !isRemade(object));
    if (kind === 'object')
      return wordsOf(name).some((word) => goneWords.has(word)) || deploy.statements.some((each) => each.has('DROP'));
    // SQLite's constraints go by what they say, and that is never written out to drop one.
    return !(kind === 'constraint' && name.includes(' ')) && mentions(words, name);
  };
  const isRemade = ({ table, name }: SchemaObject): boolean => {
    const owners = table ? [table.toLowerCase()] : wordsOf(name);
    return createdWords(deploy.statements).some(
      (word) => owners.includes(word) && (dropped.has(word) || renamed.has(word)),
    );
  };
  /** A key, a check or an index that is about nothing but columns which went, or that only has a new name. */
  const wentWithItsColumns = (object: SchemaObject): boolean => {
    if (object.kind !== 'index' && object.kind !== 'constraint') return false;
    const text = [object.name.includes(' ') ? object.name : '', ...Object.values(object.traits)].join(' ');
    const about = new Set(wordsOf(text.replace(/REFERENCES.*| to \w+/s, '')));
    const columns = objectsOf(before, 'column').filter(
      ({ table, name }) => table === object.table && mentions(about, name),
    );
    if (columns.some(({ name }) => renamed.has(name.toLowerCase()))) return true;
    return columns.length > 0 && columns.every(({ key }) => !after.has(key));
  };
  const followsRename = ({ kind, name }: SchemaObject): boolean =>
    kind === 'constraint' && !isRebuild && wordsOf(name).some((word) => renamed.has(word));
  /** There is another primary key, or another foreign key from the same column. */
  const isReplaced = ({ table, notes }: SchemaObject): boolean =>
    objectsOf(after, 'constraint').some(
      (other) =>
        other.table === table &&
        ((notes.columns && other.notes.columns) || (notes.from && other.notes.from === notes.from)),
    );
  const isRebuild = removed.some(isRemade);

  const objects = removed
    .filter(
      (object) => !isNamed(object) && !wentWithItsColumns(object) && !followsRename(object) && !isReplaced(object),
    )
    .map((object) => ({
      file: deploy.file,
      line: deploy.line - 1,
      object: labelOf(object),
      forgotten: isRemade(object),
      message: `it removes ${labelOf(object)} without naming it`,
      hint: 'make it again, or drop it by name first',
    }));
  return [...objects, ...changes.flatMap((change) => forgottenByModify(deploy, change))];
}

/** MODIFY takes the whole definition of a column, and what it does not repeat is gone. */
function forgottenByModify(deploy: Section, { object, before, after }: Change): UnnamedDrop[] {
  if (object.kind !== 'column' || !before || !after) return [];
  const restates = (statement: Statement): boolean =>
    statement.has('MODIFY|CHANGE') && statement.names.includes(object.name.toLowerCase());
  const statement = deploy.statements.findLast(restates);
  if (!statement) return [];
  const saysNull = statement.tokens.some(({ key }, at) => key === 'NULL' && statement.tokens[at - 1]?.key !== 'NOT');
  const hasLost = (test: (column: SchemaObject) => unknown): boolean => !!test(before) && !test(after);
  const lost = Object.entries({
    'NOT NULL': hasLost(({ traits }) => traits.nullable === 'false') && !saysNull,
    default: hasLost(({ traits }) => traits.default) && !statement.has('DEFAULT NULL'),
    AUTO_INCREMENT: hasLost(({ notes }) => notes.automatic),
    'ON UPDATE': hasLost(({ traits }) => /on update/i.test(traits.extra ?? '')),
  }).flatMap(([clause, isLost]) => (isLost ? clause : []));
  if (lost.length === 0) return [];
  const message = `it removes the ${listNames(lost)} of ${labelOf(object)} without naming that`;
  const problem = problemAt(deploy, statement.start, { message, hint: 'repeat all that the column is to keep' });
  return [{ ...problem, object: labelOf(object), forgotten: false }];
}

/** The tables and columns whose data a Deploy throws away. */
export function droppedData(changes: Change[], deploy: Section): Change[] {
  const dropped = new Set(effectsOf(deploy).flatMap(({ action, object }) => (action === 'drop' ? object.name : [])));
  const cascades = deploy.statements.some((statement) => statement.has('DROP') && statement.has('CASCADE'));
  return outermost(changes).filter(
    ({ object, after }) =>
      !after &&
      !object.notes.implicit &&
      !object.notes.computed &&
      (object.kind === 'table' || object.kind === 'column') &&
      (cascades || dropped.has(object.name.toLowerCase())),
  );
}
