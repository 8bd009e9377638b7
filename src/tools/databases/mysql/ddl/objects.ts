// How views, routines, triggers, events and sequences are made and changed.

import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import type { Change, SchemaObject } from '../../../catalog/model.ts';
import { labelOf } from '../../../catalog/names.ts';
import type { Trait } from '../../../catalog/traits.ts';
import { keyword } from '../catalog/statements.ts';
import { withDelimiter } from './delimit.ts';
import { respell, spell } from './names.ts';

/** The modes in which the same text means something else. */
const CHANGES_PARSING = /ANSI_QUOTES|PIPES_AS_CONCAT|NO_BACKSLASH_ESCAPES|ORACLE/;
const ROUTINE_SETTINGS: Trait[] = ['comment', 'access', 'security'];

export const dropWhole = (object: SchemaObject): string => `DROP ${keyword(object)} ${spell(object.name)};`;

/** A whole object, as the server shows it, or else by this statement. */
export function create({ kind, notes, traits }: SchemaObject, sql = notes.sql ?? ''): string {
  const { mode = '' } = notes;
  if (!/routine|trigger|event/.test(kind)) return `${sql};`;
  if (!traits.sql_mode && !CHANGES_PARSING.test(mode)) return withDelimiter(sql);
  return `SET @mode = @@sql_mode, sql_mode = ${syntax.literal(mode)};\n${withDelimiter(sql)}\nSET sql_mode = @mode;`;
}

/** It runs with its definer's rights, so one that a migration has named stays. */
export function definerOf(object: SchemaObject, before?: SchemaObject): string {
  const keeper = object.notes.keeper ?? before?.notes.keeper;
  const [, user, host] = /^(.*)@(.*)$/s.exec(keeper ?? '') ?? [];
  if (user === undefined) return '';
  return `DEFINER=${syntax.identifier(user)}${host ? `@${syntax.identifier(host)}` : ''} `;
}

/** Dropping a routine takes its grants along, and no account can be sure to see them all. */
export function canAlterRoutine({ object, traits }: Change): boolean {
  return !!object.notes.replaceable || traits.every((trait) => ROUTINE_SETTINGS.includes(trait));
}

export function costsRights(change: Change): string | undefined {
  const { object, before, after } = change;
  const isRemade = object.kind === 'routine' && before && after && !canAlterRoutine(change);
  return isRemade ? `makes ${labelOf(object)} anew, which drops any grants on it` : undefined;
}

/** `old` is the one of that name that was there, also if it has been dropped. */
export function createWhole({ object, before, traits }: Change, old = before): string {
  const { kind, name, notes } = object;
  if (kind === 'sequence' && before)
    return `${respell(notes.sql ?? '').replace(/^CREATE(.*) ENGINE=\w+/s, 'ALTER$1')};`;
  if (kind === 'view') return before ? alterView(object, before) : createView(object, definerOf(object, old));
  if (before && traits.every((trait) => ROUTINE_SETTINGS.includes(trait))) {
    const { access, security, comment = '' } = object.traits;
    return `ALTER ${keyword(object)} ${spell(name)} ${access} SQL SECURITY ${security} COMMENT ${syntax.literal(comment)};`;
  }
  const head = `CREATE ${before ? 'OR REPLACE ' : ''}${definerOf(object, old)}`;
  return create(object, head + notes.sql?.replace(/^CREATE /, ''));
}

function partsOfView({ notes }: SchemaObject): { algorithm: string; security: string; rest: string } {
  const [, algorithm = '', security = '', printed = ''] =
    /^CREATE (ALGORITHM=\w+ )?(SQL SECURITY \w+ )?(.*)$/s.exec(respell(notes.sql ?? '')) ?? [];
  return { algorithm, security, rest: /\bVIEW\b.*/is.exec(notes.written ?? '')?.[0] ?? printed };
}

function createView(view: SchemaObject, definer: string): string {
  const { algorithm, security, rest } = partsOfView(view);
  const unlessUsual = (clause: string): string => (/UNDEFINED|DEFINER/.test(clause) ? '' : clause);
  return `CREATE ${unlessUsual(algorithm)}${definer}${unlessUsual(security)}${rest};`;
}

/** Unlike CREATE OR REPLACE, this keeps the definer, and whatever else it does not say. */
function alterView(view: SchemaObject, before: SchemaObject): string {
  const [was, is] = [partsOfView(before), partsOfView(view)];
  const ifNew = (clause: 'algorithm' | 'security'): string => (was[clause] === is[clause] ? '' : is[clause]);
  return `ALTER ${ifNew('algorithm')}${ifNew('security')}${is.rest};`;
}
