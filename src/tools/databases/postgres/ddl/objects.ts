import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { Change, SchemaObject } from '../../../catalog/model.ts';
import { privilegesOf } from '../catalog/access.ts';
import { sequenceOptions } from './columns.ts';
import { alterTable, asTyped, definitionOf, nameOf, referenceTo, spell } from './names.ts';

// How each kind of object is made and dropped.

export function dropObject(object: SchemaObject): string {
  const { kind, name, notes } = object;
  if (kind === 'column' || kind === 'constraint')
    return `${alterTable(object)} DROP ${kind.toUpperCase()} ${spell(name)};`;
  if (notes.create?.startsWith('ALTER PUBLICATION')) return `${notes.create.replace(' ADD TABLE ', ' DROP TABLE ')};`;
  return `DROP ${referenceTo(object)};`;
}

/** For all but tables and their columns and constraints. Undefined if we know no way. */
export function createObject(object: SchemaObject): string | undefined {
  const { kind, name, traits, notes } = object;
  if (notes.create) return `${notes.create};`;
  if (kind === 'schema') return `CREATE SCHEMA IF NOT EXISTS ${spell(name)};`;
  if (kind === 'extension')
    return `CREATE EXTENSION IF NOT EXISTS ${spell(name)}${notes.here ? '' : ` SCHEMA ${traits.schema}`};`;
  if (kind === 'type') return `CREATE TYPE ${notes.sql} AS ENUM (${labelsOf(object).map(syntax.literal).join(', ')});`;
  if (kind === 'sequence') {
    const type = traits.type === 'bigint' ? [] : [`AS ${traits.type}`];
    return `${['CREATE SEQUENCE', nameOf(object), ...type, ...sequenceOptions(object)].join(' ')};`;
  }
  if (kind === 'policy') return createPolicy(object);
  if (kind === 'view') return createView(object);
  if (kind === 'routine') return `${definitionOf(object).replace('CREATE OR REPLACE', 'CREATE')};`;
  return traits.definition && `${definitionOf(object)};`;
}

function createView(view: SchemaObject): string {
  const options = view.traits.options ? ` WITH (${view.traits.options})` : '';
  const query = ` ${definitionOf(view)}`;
  return `${view.notes.written ?? `CREATE ${referenceTo(view)}${options} AS\n${query}`};`;
}

function createPolicy(policy: SchemaObject): string {
  const { kind, command, roles, using, check } = policy.traits;
  const head = `CREATE ${referenceTo(policy)} AS ${kind} FOR ${command} TO ${roles}`;
  return `${head}${using ? `\n  USING (${asTyped(using)})` : ''}${check ? `\n  WITH CHECK (${asTyped(check)})` : ''};`;
}

export const labelsOf = ({ traits }: SchemaObject): string[] => JSON.parse(traits.labels ?? '[]');

/** Undefined unless the old labels all stay, in their order. */
export function addLabels(before: SchemaObject, after: SchemaObject): string[] | undefined {
  const [was, is] = [labelsOf(before), labelsOf(after)];
  if (JSON.stringify(is.filter((label) => was.includes(label))) !== JSON.stringify(was)) return undefined;
  return is.flatMap((label, at) => {
    if (was.includes(label)) return [];
    const next = is.slice(at).find((other) => was.includes(other));
    const place = next === undefined ? '' : ` BEFORE ${syntax.literal(next)}`;
    return `ALTER TYPE ${after.notes.sql} ADD VALUE ${syntax.literal(label)}${place};`;
  });
}

/** Whether CREATE OR REPLACE can take one to the other. */
export function isReplaceable(before: SchemaObject, after: SchemaObject): boolean {
  if (after.kind === 'view') {
    const isPlain = !before.traits.materialized && !after.traits.materialized;
    return isPlain && `${after.notes.shape}, `.startsWith(`${before.notes.shape}, `);
  }
  const headOf = (routine: SchemaObject): string => /^.*?\n LANGUAGE /s.exec(definitionOf(routine))?.[0] ?? '';
  return after.kind === 'routine' && headOf(before) === headOf(after);
}

export function replaceObject(object: SchemaObject): string {
  return `${createObject(object)}`.replace(/^CREATE\s+(?:OR\s+REPLACE\s+)?/i, 'CREATE OR REPLACE ');
}

/** What takes a role from one list of privileges to the other. Without a list, it has the usual ones. */
export function alterGrant({ object, before, after }: Change): string[] {
  const { role, target, usually, label = '' } = object.notes;
  const [was, is] = [privilegesOf(before, usually), privilegesOf(after, usually)];
  const grantee = role === 'PUBLIC' ? role : role ? spell(role) : 'CURRENT_USER';
  const [, kinds = '', schema] = /^ on new (\w+)(?: in (.*))?/s.exec(label) ?? [];
  const start = target ? '' : `ALTER DEFAULT PRIVILEGES ${schema ? `IN SCHEMA ${schema} ` : ''}`;
  const on = (privileges: string[]): string => {
    const [, columns = '', whole = target ?? kinds.toUpperCase()] = /^(\(.*\)) ON (.*)/s.exec(target ?? '') ?? [];
    return `${privileges.map((each) => `${each.replace('*', '')} ${columns}`.trim()).join(', ')} ON ${whole}`;
  };
  const lost = was.filter((each) => !is.includes(each));
  const gained = is.filter((each) => !was.includes(each));
  const grantable = gained.filter((each) => each.endsWith('*'));
  const plain = gained.filter((each) => !each.endsWith('*'));
  const statements: string[] = [];
  if (lost.length > 0) statements.push(`${start}REVOKE ${on(lost)} FROM ${grantee};`);
  if (plain.length > 0) statements.push(`${start}GRANT ${on(plain)} TO ${grantee};`);
  if (grantable.length > 0) statements.push(`${start}GRANT ${on(grantable)} TO ${grantee} WITH GRANT OPTION;`);
  return statements;
}
