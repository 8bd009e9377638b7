// A catalog as a person would write it: each table whole, with its indexes below it.

import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Catalog, SchemaObject } from '../../catalog/model.ts';
import { type Definition, definitionsIn } from './definitions.ts';

/** `isSimple` tells the tables whose names may be left to the database. */
export function printCatalog(
  catalog: Catalog,
  isLeftOut: (object: SchemaObject) => boolean,
  { ddl, syntax }: SchemaDriver,
  isSimple: (table?: string) => boolean = () => true,
): Definition[] {
  const given = new Map([...catalog].filter(([, object]) => isLeftOut(object)));
  const printed = ddl
    .write(given, catalog, {})
    .flatMap(({ statements }) => statements)
    .flatMap((sql) => {
      const pieces = definitionsIn(sql, syntax);
      // A routine may come between lines that set the delimiter or a mode.
      const main = pieces.find(({ subject }) => subject) ?? pieces[0];
      return main ? { ...main, whole: isSimple(main.table) ? ddl.simplify(sql) : sql } : [];
    });
  return belowTheirTables(printed);
}

/** Unless they name something that is made in between. */
function belowTheirTables(printed: Definition[]): Definition[] {
  const ordered: Definition[] = [];
  for (const each of printed) {
    const words = new Set(wordsOf(each.whole));
    const isPart = each.table && each.type !== 'table';
    const end = isPart ? ordered.findLastIndex(({ table }) => table === each.table) + 1 : 0;
    const isNeeded = ({ name, table, type }: Definition): boolean =>
      (!!name && (!table || type === 'table') && mentions(words, name)) || /^(?:extension|)$/.test(type);
    ordered.splice(end > 0 && !ordered.slice(end).some(isNeeded) ? end : ordered.length, 0, each);
  }
  return ordered;
}

/** An empty line stands before each table, and around whatever else takes several lines. */
export function joinDefinitions(definitions: Definition[]): string {
  const lines = definitions.map(({ whole, table, type }, at) => {
    const previous = definitions[at - 1];
    const isLong = whole.includes('\n') || !!previous?.whole.includes('\n');
    const staysClose = table
      ? table === previous?.table && type !== 'table' && !whole.includes('\n')
      : !isLong && !previous?.table;
    return !previous || staysClose ? whole : `\n${whole}`;
  });
  return lines.map((line) => `${line}\n`).join('');
}
