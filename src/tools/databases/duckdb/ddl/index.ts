import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/duckdb/syntax.ts';
import { GomisqlError } from '../../../../core/errors.ts';
import { mentions, wordsOf } from '../../../../core/sql/mentions.ts';
import { terminated } from '../../../../core/sql/text.ts';
import { compareCatalogs } from '../../../catalog/compare.ts';
import type { Ddl, StatementSet, WriteOptions } from '../../../catalog/driver.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { ownerOf, pathOf } from '../../../catalog/names.ts';
import { followNames, inOrderOfUse } from '../../../catalog/order.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import { catalog as reader } from '../catalog/index.ts';
import { nameOf, spell } from './names.ts';
import { alterInPlace, createTable, labelsOf, partsOf, type Rebuild, rebuild, refersToItself } from './tables.ts';

async function define(_: Session, catalog: Catalog): Promise<void> {
  const users = objectsOf(catalog, 'view', 'routine');
  followNames(users, objectsOf(catalog, 'table', 'view', 'routine', 'sequence', 'type'));
  const tables = objectsOf(catalog, 'table');
  for (const key of objectsOf(catalog, 'constraint')) {
    const name = key.notes.parent?.toLowerCase();
    const parent = tables.find((table) => table.schema === key.schema && table.name.toLowerCase() === name);
    if (parent) key.uses = [parent.key];
  }
  const helpers = objectsOf(catalog, 'routine');
  for (const table of tables) {
    const words = new Set(wordsOf(table.notes.sql ?? ''));
    table.follows = helpers.filter(({ name }) => mentions(words, name)).map(({ key }) => key);
  }
}

const keywordOf = ({ kind, traits }: SchemaObject): string =>
  kind === 'routine' ? `MACRO${/\) AS TABLE /.test(traits.definition ?? '') ? ' TABLE' : ''}` : kind.toUpperCase();

function create(object: SchemaObject, catalog: Catalog): string {
  const { kind, traits, notes } = object;
  if (kind === 'schema') return `CREATE SCHEMA ${nameOf(object)};`;
  if (kind === 'table') return createTable(object, catalog);
  if (traits.labels) return `CREATE TYPE ${nameOf(object)} AS ENUM (${labelsOf(object)});`;
  if (kind !== 'sequence') return terminated((traits.definition ?? traits.base)?.replace(/;$/, ''));
  const settings = notes.sql?.slice(notes.sql.lastIndexOf(' INCREMENT BY')) ?? ';';
  const usual =
    traits.step === '1'
      ? / (?:INCREMENT BY 1|MINVALUE 1|MAXVALUE 9223372036854775807|START 1|NO CYCLE)\b/g
      : / NO CYCLE/g;
  return `CREATE SEQUENCE ${nameOf(object)}${settings.replace(usual, '')}`;
}

function comment(object: SchemaObject): string {
  const { kind, name, traits } = object;
  const target = kind === 'column' ? `${nameOf(ownerOf(object))}.${spell(name)}` : nameOf(object);
  return `COMMENT ON ${keywordOf(object)} ${target} IS ${traits.comment ? syntax.literal(traits.comment) : 'NULL'};`;
}

/** The keys of what is dropped, if only for a while, and the statements for the tables that stay. */
function whatGoes(from: Catalog, to: Catalog): { gone: Set<string>; alters: string[] } {
  const changes = compareCatalogs(from, to).filter(({ traits }) => traits.join() !== 'comment');
  const gone = new Set<string>();
  // A sequence cannot be altered, and a new one would give out the same numbers again.
  for (const { object, before, after } of changes)
    if (before && !(after && object.kind === 'sequence')) gone.add(object.key);
  const inPlace = new Map<string, string[]>();
  for (const table of objectsOf(from, 'table').filter(({ key }) => to.has(key))) {
    // An index cannot be dropped and made again in one transaction, unless its table is.
    const own = changes.filter(
      ({ object, traits }) =>
        (object.kind !== 'index' || traits.length > 0) && pathOf(ownerOf(object)) === pathOf(table),
    );
    const statements = own.length > 0 ? alterInPlace(table, own, from, to) : [];
    if (!statements) gone.add(table.key);
    else if (statements.length > 0) inPlace.set(table.key, statements);
  }
  // A table cannot go while another refers to it, and a view remembers the types of its columns.
  const mustGo = (object: SchemaObject): boolean => {
    if (object.kind === 'view') return !!object.follows?.some((key) => gone.has(key) || inPlace.has(key));
    return (
      object.kind === 'table' && partsOf(object, from, 'constraint').some(({ uses = [] }) => gone.has(uses[0] ?? ''))
    );
  };
  const candidates = objectsOf(from, 'table', 'view');
  for (let size = -1; size < gone.size; ) {
    size = gone.size;
    for (const object of candidates) if (!gone.has(object.key) && mustGo(object)) gone.add(object.key);
  }
  return { gone, alters: [...inPlace].flatMap(([key, statements]) => (gone.has(key) ? [] : statements)) };
}

function write(from: Catalog, to: Catalog, { remade = [] }: WriteOptions): StatementSet[] {
  const { gone, alters } = whatGoes(from, to);
  const goneTables = objectsOf(from, 'table').filter(({ key }) => gone.has(key));
  const gonePaths = new Set(goneTables.map(pathOf));
  const goesWithTable = (object: SchemaObject): boolean => !!object.table && gonePaths.has(pathOf(ownerOf(object)));
  const rebuilds = new Map<string, Rebuild>();
  for (const table of goneTables.filter(({ key }) => to.has(key))) {
    if (refersToItself(table, to)) {
      const message = `the change needs a rebuild of ${pathOf(table)}, and DuckDB cannot copy rows that refer to each other`;
      throw new GomisqlError('failed', message, { hint: 'write this migration by hand' });
    }
    rebuilds.set(table.key, rebuild(table, from, to, remade));
  }

  const isWhole = ({ kind }: SchemaObject): boolean => kind !== 'column' && kind !== 'constraint';
  const leaving = inOrderOfUse(
    [...from.values()].filter((each) => gone.has(each.key) || goesWithTable(each)),
    from,
  );
  const drops = leaving.filter((each) => isWhole(each) && !goesWithTable(each)).reverse();
  const isNew = (object: SchemaObject): boolean =>
    !from.has(object.key) || (isWhole(object) && gone.has(object.key)) || goesWithTable(object);
  const made = inOrderOfUse([...to.values()].filter(isNew), to).filter(isWhole);
  const isLate = ({ kind, key }: SchemaObject): boolean => /schema|type|sequence/.test(kind) && !to.has(key);
  const isEarly = ({ kind }: SchemaObject): boolean => /schema|type|sequence/.test(kind);
  const drop = (object: SchemaObject): string => `DROP ${keywordOf(object)} ${nameOf(object)};`;
  const commented = [...to.values()].filter(
    (object) => object.traits.comment !== (isNew(object) ? undefined : from.get(object.key)?.traits.comment),
  );
  const statements = [
    ...[...rebuilds.values()].flatMap(({ save }) => save),
    ...drops.filter((each) => !isLate(each)).map(drop),
    ...made.filter(isEarly).map((object) => create(object, to)),
    ...alters,
    ...made.flatMap((object) =>
      isEarly(object) ? [] : [create(object, to), ...(rebuilds.get(object.key)?.restore ?? [])],
    ),
    ...drops.filter(isLate).map(drop),
    ...commented.map(comment),
  ];
  return [{ statements }];
}

/** Indexes and foreign keys are in the way, or would not follow. Those that are still wanted are made again afterwards. */
function rename(object: SchemaObject, heir: SchemaObject, catalog: Catalog): string[] {
  const table = { ...object, table: undefined, name: object.table ?? object.name };
  const isOwn = (other?: SchemaObject): boolean => !!other && pathOf(ownerOf(other)) === pathOf(table);
  const isInTheWay = (other: SchemaObject): boolean => {
    const parent = other.kind === 'constraint' ? catalog.get(other.uses?.[0] ?? '') : undefined;
    return parent ? isOwn(other) || isOwn(parent) : other.kind === 'index' && isOwn(other);
  };
  const freed = new Map([...catalog].filter(([, other]) => !isInTheWay(other)));
  // An index cannot be dropped and made again in one transaction, unless its table is.
  const whole = objectsOf(catalog, 'table').find(isOwn);
  if (whole && partsOf(whole, catalog, 'index').length > 0)
    freed.set(whole.key, { ...whole, traits: { ...whole.traits, clauses: 'rebuilt' } });
  const freeing = write(catalog, freed, {}).flatMap(({ statements }) => statements);
  const what = object.table ? `COLUMN ${spell(object.name)} ` : '';
  return [...freeing, `ALTER TABLE ${nameOf(table)} RENAME ${what}TO ${spell(heir.name)};`];
}

export const ddl: Ddl = {
  define,
  write,
  spell,
  rename,
  simplify: (sql) => sql.replace(/ DEFAULT\((-?[\d.]+|'\w*'|nextval\('[\w.]+'\)|current_timestamp)\)/gi, ' DEFAULT $1'),
  seeds: (session, tables) =>
    insertsOf(session, tables, {
      spell,
      catalog: reader,
      literalOf: ({ name }) => `coalesce('''' || replace(${spell(name)}::varchar, '''', '''''') || '''', 'NULL')`,
    }),
};
