// What may refuse a made-up row, and the values that such a rule names.

import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { byTable } from '../../catalog/read.ts';

export class Rules {
  private readonly parts: Map<string, SchemaObject[]>;
  private readonly partitions: SchemaObject[];

  constructor(private readonly catalog: Catalog) {
    this.parts = byTable(objectsOf(catalog, 'table', 'column', 'constraint', 'index', 'trigger'));
    this.partitions = objectsOf(catalog, 'table').filter(({ traits }) => traits.bounds);
  }

  /** The texts of the checks, expressions, triggers and partitions that name this column. */
  on(column: SchemaObject): string[] {
    const own = (this.parts.get(pathOf(ownerOf(column))) ?? []).flatMap((part) => this.textsOf(part));
    const ofType = (column.uses ?? []).flatMap((key) => this.catalog.get(key)?.traits.checks ?? []);
    return [...own.filter((text) => mentions(new Set(wordsOf(text)), column.name)), ...ofType];
  }

  /** The conditions of a table's checks. */
  checksOf(table: SchemaObject): string[] {
    return (this.parts.get(pathOf(table)) ?? []).flatMap(conditionOf);
  }

  private textsOf(part: SchemaObject): string[] {
    const { kind, name, traits, notes, uses = [] } = part;
    if (kind === 'constraint') return / as \(/i.test(name) ? [name] : conditionOf(part);
    if (kind === 'column') return notes.computed ? [`${traits.generated} ${traits.default}`] : [];
    if (kind === 'index') return /\(.*\(/s.test(traits.definition ?? '') ? [`${traits.definition}`] : [];
    if (kind === 'trigger')
      return [traits, ...uses.map((key) => this.catalog.get(key)?.traits)].flatMap((each) => each?.definition ?? []);
    const parents = uses.flatMap((key) => this.catalog.get(key)?.traits.partitioning ?? []);
    if (traits.bounds) return [`${parents} ${traits.bounds}`];
    const bounds = this.partitions.flatMap((other) => (other.uses?.includes(part.key) ? other.traits.bounds : []));
    return traits.partitioning ? [`${traits.partitioning} ${bounds} ${/PARTITION BY.*/s.exec(notes.sql ?? '')}`] : [];
  }
}

function conditionOf({ kind, traits, notes }: SchemaObject): string[] {
  const text = kind === 'constraint' ? (notes.sql ?? notes.text ?? traits.definition) : undefined;
  const [, condition] = /\bCHECK\s*(\(.*\))/is.exec(text ?? '') ?? [];
  return condition
    ? [condition]
    : kind === 'constraint' && notes.implicit && /^json_valid/.test(text ?? '')
      ? [`${text}`]
      : [];
}

/** The strings and numbers in some rules, and the numbers next to those, as SQL. */
export function valuesNamedIn(texts: string[]): string[] {
  const found = texts.flatMap((text) => text.match(/'(?:[^'\\]|'')*'|(?<![\w.])\d+(?:\.\d+)?/g) ?? []);
  const near = found.flatMap((value) => (/^\d+$/.test(value) ? [`${Number(value) + 1}`, `${Number(value) - 1}`] : []));
  return [...new Set([...found, ...near])];
}
