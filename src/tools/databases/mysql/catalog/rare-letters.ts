// The server's catalog prints each letter outside the BMP, such as an emoji, as `?`. This finds out what is there.

import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { stringsIn } from '../../../../core/sql/text.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { lineIn, linesOf, showCreate } from './statements.ts';

const { identifier } = syntax;

const RARE = /[\u{10000}-\u{10ffff}]/gu;
const ESCAPES: Record<string, string> = { '\\': '\\\\', "'": "''", '\n': '\\n', '\r': '\\r', '\0': '\\0' };

/** As the server would print it. */
const printed = (text: string): string => `'${text.replace(/[\\'\n\r\0]/g, (letter) => ESCAPES[letter] ?? letter)}'`;

export async function readRareLetters(session: Session, catalog: Catalog): Promise<void> {
  const mayHide = ({ traits: { comment: _, ...traits } }: SchemaObject): boolean =>
    Object.values(traits).some((text) => text.includes('?'));
  const suspects = [...catalog.values()].filter((object) => mayHide(object) && !object.notes.unreadable);
  if (suspects.length === 0) return;
  const tables = new Map(objectsOf(catalog, 'table').map((table) => [table.name, table]));
  for (const object of suspects) {
    const isPart = /^(?:column|index|constraint)$/.test(object.kind);
    const whole = isPart ? tables.get(object.table ?? '') : object;
    if (!whole) continue;
    const [statement = ''] = await showCreate(session, [whole]);
    const text = isPart ? (lineIn(linesOf(statement), object) ?? '') : statement;
    // MySQL 9 prints such a default as a number.
    const letters = (text.match(RARE) ?? text.match(/(?<= DEFAULT )0x[\dA-F]+/))?.join('');
    if (letters) object.traits['rare letters'] = letters;
    if (object.kind === 'column' && object.traits.collation?.startsWith('utf8mb4'))
      await readByRows(session, object, text);
  }
}

/** Labels and a plain default show only in rows, so a temporary table gets some. */
async function readByRows(
  session: Session,
  { table = '', name, traits, notes }: SchemaObject,
  line: string,
): Promise<void> {
  const [, variety] = /^(enum|set)\(.*\?/s.exec(traits.type ?? '') ?? [];
  const hasDefault = / DEFAULT '(?:[^']|'')*\?/.test(line);
  if (!variety && !hasDefault) return;
  const labels = variety
    ? stringsIn(traits.type ?? '').map((_, at) => (variety === 'enum' ? at + 1 : 2n ** BigInt(at)))
    : [];
  const values = [...labels, ...(hasDefault ? ['DEFAULT'] : [])].map((value, at) => `(${at}, ${value})`);
  const { error, output } = await session.send(
    `CREATE TEMPORARY TABLE gomisql_letters (gomisql_place int PRIMARY KEY)
  SELECT 0 AS gomisql_place, ${identifier(name)} FROM ${identifier(table)} LIMIT 0;
INSERT INTO gomisql_letters VALUES ${values.join(', ')};
SELECT CONCAT('x', HEX(CONCAT(${identifier(name)}))) FROM gomisql_letters ORDER BY gomisql_place;
DROP TEMPORARY TABLE gomisql_letters;\n`,
    { lenient: true, keep: Number.POSITIVE_INFINITY },
  );
  if (error) notes.unreadable = 'true';
  const texts = (output.text.match(/^x[\dA-F]*$/gm) ?? []).map((hex) => Buffer.from(hex.slice(1), 'hex').toString());
  if (error || !texts.join('').match(RARE)) return;
  if (variety) traits.type = `${variety}(${texts.slice(0, labels.length).map(printed).join(',')})`;
  if (hasDefault) traits.default = printed(texts.at(-1) ?? '');
  notes.misprinted = 'true';
}

/** A column's line of its table's statement, with what `readByRows` found. */
export function mendLine(line: string, { traits, notes }: SchemaObject): string {
  if (!notes.misprinted) return line;
  const text = "'[^']*'";
  const typed = line.replace(new RegExp(`(?<=\` )(?:enum|set)\\((?:${text},?)+\\)`), () => traits.type ?? '');
  return typed.replace(/(?<= DEFAULT )'(?:[^']|'')*\?(?:[^']|'')*'/, () => traits.default ?? '');
}
