import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import { forbidRow, requireRow } from '../../catalog/lookups.ts';
import type { Change, KindQuery, ObjectName, SchemaObject } from '../../catalog/model.ts';
import { ownerOf, sqlName } from '../../catalog/names.ts';
import type { Snapshot } from '../../catalog/scratch.ts';
import type { Section, Written } from '../../project/section.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import type { Statement } from '../../sql/statement.ts';

/** Something that a Verify can ask, and that we can also answer from a snapshot. */
export interface Assertion {
  sql: string;
  holds(snapshot: Snapshot): boolean;
  /** The Deploy asked for it by name, so it is no side effect with a generated one. */
  major: boolean;
  /** It also holds on an empty database. */
  absence: boolean;
}

const SHORT = 70;

/** The changes that a Deploy asked for in so many words, without the columns and keys of a new table. */
export function majorChanges(changes: Change[], { statements }: Pick<Section, 'statements'>): Change[] {
  const wordsIn = (some: Statement[]): Set<string> => new Set(some.flatMap(({ code }) => wordsOf(code)));
  const words = wordsIn(statements);
  const beyondTables = wordsIn(
    statements.filter(({ kind, effects }) => kind !== 'create' || effects[0]?.type !== 'table'),
  );
  const outer = new Set(outermost(changes));
  return changes.filter((change) => {
    const { kind, table, name, notes } = change.object;
    if (notes.implicit || (kind === 'constraint' && name.includes(' '))) return false;
    if (kind === 'object') return false;
    if (kind === 'grant') return mentions(beyondTables, notes.role ?? '') && mentions(beyondTables, table ?? '');
    if (outer.has(change)) return mentions(words, name);
    return !change.before && kind !== 'column' && name !== 'PRIMARY' && mentions(beyondTables, name);
  });
}

/** What holds in the schema of `to` and not in that of `from`. */
export function schemaAssertions(from: Snapshot, to: Snapshot, deploy: Written, driver: SchemaDriver): Assertion[] {
  const changes = compareCatalogs(from.catalog, to.catalog);
  const major = new Set(majorChanges(changes, deploy));
  return changes.flatMap((change) => {
    const { object, before, after, traits } = change;
    if (!driver.catalog.lookups[object.kind]) return [];
    if (before && after)
      return traits
        .filter((trait) => after.origins.some((origin) => trait in origin.traits))
        .map((trait, at) => ({
          ...traitAssertion(before, after, trait, deploy, driver),
          major: at === 0 && major.has(change),
        }));
    return {
      sql: after ? requirePresent(object, changes, deploy, driver) : forbidRow(sourceOf(object, deploy, driver)),
      holds: ({ catalog }: Snapshot) => catalog.has(object.key) === !!after,
      major: major.has(change),
      absence: !after,
    };
  });
}

/** Where a Verify looks for an object: in the schema that the Deploy names, or else in the current one. */
export function sourceOf(
  object: ObjectName | SchemaObject,
  deploy: Written,
  { catalog }: SchemaDriver,
  origin?: KindQuery,
): string {
  const placed = { ...object, schema: object.schema ?? catalog.schemaNamedFor?.(deploy, object) };
  const own = 'origins' in placed ? (origin ?? placed.origins[0])?.source?.(placed) : undefined;
  return own ?? catalog.lookups[object.kind]?.(placed) ?? '';
}

export function requirePresent(object: ObjectName, changes: Change[], deploy: Written, driver: SchemaDriver): string {
  const { syntax, catalog } = driver;
  // Selecting from a name shows neither what kind of thing has it now, nor where on a search path that is.
  const isReused = changes.some(
    (change) => !change.after && change.object.name.toLowerCase() === object.name.toLowerCase(),
  );
  const canSelect = (object.kind === 'table' || object.kind === 'column') && !isReused && !catalog.schemaNamedFor;
  if (!canSelect) return requireRow(sourceOf(object, deploy, driver));
  const what = object.table ? `${syntax.identifier(object.table)}.${syntax.identifier(object.name)}` : '1';
  return `SELECT ${what} FROM ${sqlName(ownerOf(object), syntax)} WHERE 1=0;`;
}

/** A long text is told by a word, which another version of the server is less likely to print differently. */
function traitAssertion(
  before: SchemaObject,
  after: SchemaObject,
  trait: string,
  deploy: Written,
  driver: SchemaDriver,
): Omit<Assertion, 'major'> {
  const { literal } = driver.syntax;
  const origin = after.origins.find(({ traits }) => trait in traits) ?? after.origins[0];
  const expression = origin?.traits[trait] ?? '';
  const [was = '', is = ''] = [before.traits[trait], after.traits[trait]];
  const assertion = (test: string, holds: (value: string) => boolean): Omit<Assertion, 'major'> => ({
    sql: requireRow(`${sourceOf(after, deploy, driver, origin)}\n    ${origin?.grouped ? 'HAVING' : 'AND'} ${test}`),
    holds: ({ catalog }) => catalog.has(after.key) && holds(catalog.get(after.key)?.traits[trait] ?? ''),
    absence: false,
  });
  if (is.length > SHORT) {
    const onlyIn = (a: string, b: string): string | undefined =>
      (a.match(/\w+(?: \w+)?/g) ?? []).find((word) => !b.toLowerCase().includes(word.toLowerCase()));
    const [gained, lost] = [onlyIn(is, was), onlyIn(was, is)];
    const word = gained ?? lost;
    if (word)
      return assertion(
        `${driver.catalog.position}(${expression}, ${literal(word)}) ${gained ? '>' : '='} 0`,
        (value) => value.includes(word) === !!gained,
      );
  }
  return assertion(is ? `${expression} = ${literal(is)}` : `coalesce(${expression}, '') = ''`, (value) => value === is);
}
