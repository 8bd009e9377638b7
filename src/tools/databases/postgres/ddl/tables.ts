import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import { indented } from '../../../../core/sql/spelling.ts';
import { tokenize } from '../../../../core/sql/tokens.ts';
import type { SchemaObject } from '../../../catalog/model.ts';
import { definitionOf, nameOf, referenceTo, spell } from './names.ts';

const SUFFIXES: Record<string, string> = { PRIMARY: 'pkey', UNIQUE: 'key', FOREIGN: 'fkey', CHECK: 'check' };

function columnsIn(constraint: SchemaObject, columns: SchemaObject[]): SchemaObject[] {
  const definition = definitionOf(constraint);
  if (definition.startsWith('CHECK')) return columns.filter(({ key }) => constraint.uses?.includes(key));
  const listed = /\((.*?)\)/s.exec(definition)?.[1]?.split(', ') ?? [];
  return listed.flatMap((name) => columns.find((column) => [column.name, `"${column.name}"`].includes(name)) ?? []);
}

/** Nothing, if the server would give it that name by itself. */
function namePart(constraint: SchemaObject, about: SchemaObject[]): string {
  const suffix = SUFFIXES[definitionOf(constraint).replace(/ .*/s, '')];
  const isByColumns = suffix !== 'pkey' && (suffix !== 'check' || about.length === 1);
  const usual = [constraint.table, ...(isByColumns ? about.map(({ name }) => name) : []), suffix].join('_');
  return constraint.name === usual ? '' : `CONSTRAINT ${spell(constraint.name)} `;
}

/** Without the second pair of parentheses that the server puts around a check. */
export function constraintBody(constraint: SchemaObject): string {
  const definition = definitionOf(constraint);
  const tokens = tokenize(definition, syntax);
  const close = tokens.findIndex(({ key, depth }) => key === ')' && depth === 1);
  const [open, end] = [tokens[2], tokens[close]];
  if (!definition.startsWith('CHECK ((') || !open || !end || tokens[close + 1]?.depth !== 0) return definition;
  return `CHECK (${definition.slice(open.start + 1, end.start)}${definition.slice(end.start + 1)}`;
}

/** How it reads after its column, if it can stand there. */
function shortForm(constraint: SchemaObject): string | undefined {
  const body = constraintBody(constraint);
  if (body.startsWith('CHECK')) return body;
  const [, keyword, rest = ''] = /^(PRIMARY KEY|UNIQUE|FOREIGN KEY) \([^,)]*\)(.*)$/s.exec(body) ?? [];
  if (keyword === 'FOREIGN KEY') return rest.trim();
  return rest ? undefined : keyword;
}

export function createTable(
  table: SchemaObject,
  columns: SchemaObject[],
  constraints: SchemaObject[],
  describe: (column: SchemaObject, isKey: boolean) => string,
): string {
  const { bounds, parents, partitioning, options, persistence, type } = table.traits;
  const listed = bounds || type ? [] : columns.filter(({ notes }) => !notes.implicit);
  const beside = new Map<SchemaObject, string[]>(listed.map((column) => [column, []]));
  const below: string[] = [];
  for (const constraint of constraints.toSorted((a, b) => Number(!a.notes.columns) - Number(!b.notes.columns))) {
    const about = columnsIn(constraint, columns);
    const name = namePart(constraint, about);
    const short = !name && about.length === 1 && shortForm(constraint);
    const clauses = about[0] && beside.get(about[0]);
    if (short && clauses) clauses.push(short);
    else below.push(name + constraintBody(constraint));
  }
  const lines = Array.from(beside, ([column, clauses]) =>
    [describe(column, clauses.includes('PRIMARY KEY')), ...clauses].join(' '),
  );
  const items = [...lines, ...below];
  const pieces = [
    `CREATE ${persistence ? 'UNLOGGED ' : ''}${referenceTo(table)}`,
    bounds && `PARTITION OF ${parents}`,
    type && `OF ${type}`,
    (items.length > 0 || !(bounds || type)) && indented(items),
    bounds ?? (parents && `INHERITS (${parents})`),
    partitioning && `PARTITION BY ${partitioning}`,
    options && `WITH (${options})`,
    table.notes.create,
  ];
  return `${pieces.filter(Boolean).join(' ')};`;
}

/** Takes a table out of its parents and into the new ones. */
export function moveTable(before: SchemaObject, after: SchemaObject): string[] {
  const name = nameOf(after);
  const parentsOf = ({ traits }: SchemaObject): string[] => traits.parents?.split(', ') ?? [];
  const leave = (parent: string): string =>
    before.traits.bounds
      ? `ALTER TABLE ${parent} DETACH PARTITION ${name};`
      : `ALTER TABLE ${name} NO INHERIT ${parent};`;
  const enter = (parent: string): string =>
    after.traits.bounds
      ? `ALTER TABLE ${parent} ATTACH PARTITION ${name} ${after.traits.bounds};`
      : `ALTER TABLE ${name} INHERIT ${parent};`;
  return [...parentsOf(before).map(leave), ...parentsOf(after).map(enter)];
}
