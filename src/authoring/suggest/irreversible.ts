// What a Revert could not restore, although a scratch database without rows or users would not show it.

import type { Change } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { stringsIn } from '../../catalog/values.ts';
import type { Section } from '../../project/section.ts';
import type { Effect } from '../../sql/effect.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import type { Statement } from '../../sql/statement.ts';

const INTEGERS = ['tinyint', 'smallint', 'mediumint', 'int', 'integer', 'bigint'];

/** `earlier` are the Deploys before it. */
export function whatCannotBeUndone(deploy: Section, changes: Change[], earlier: Section[]): string | undefined {
  const { statements } = deploy;
  const opaque = statements.find((statement) => statement.mayDoAnything && !statement.has('SET_CONFIG'));
  if (opaque) return `what this does cannot be worked out: ${inBrief(opaque)}`;

  const made = new Set(changes.flatMap(({ before, object }) => (before || object.table ? [] : wordsOf(object.name))));
  const isOnNewObjects = ({ effects }: Statement): boolean =>
    effects.length > 0 && effects.every(({ object }) => made.has(object.name));
  const changesRights = (statement: Statement): boolean =>
    statement.kind === 'grant' || statement.has('OWNER TO') || statement.has('DEFAULT PRIVILEGES');
  const grant = statements.find((statement) => changesRights(statement) && !isOnNewObjects(statement));
  if (grant) return `the privileges from before this are not known: ${inBrief(grant)}`;
  const unseen = statements.find((statement) => changesUnread(statement) && !isOnNewObjects(statement));
  if (unseen) return `what this replaces is not known: ${inBrief(unseen)}`;

  const grants = earlier.flatMap((section) => section.statements).filter(changesRights);
  for (const { object, before, after, traits } of changes) {
    if (!before) continue;
    if (traits.includes('labels')) return `the labels of ${labelOf(object)} cannot be taken back`;
    const changesType = object.kind === 'column' && traits.includes('type') && !object.notes.implicit;
    if (changesType && !widens(before.traits.type ?? '', after?.traits.type ?? ''))
      return `the old values of ${labelOf(object)} cannot be worked out`;
    const isGranted = (statement: Statement): boolean =>
      statement.has('IN SCHEMA') || mentions(new Set(statement.names), object.name);
    if (/view|routine|sequence/.test(object.kind) && grants.some(isGranted))
      return `the privileges on ${labelOf(object)} would be lost`;
  }
  const rewrites = statements.find((statement) => statement.has('USING') && statement.effects.some(isConversion));
  return rewrites && `the old values cannot be worked out: ${inBrief(rewrites)}`;
}

const isConversion = ({ detail }: Effect): boolean => detail === 'type';

export const inBrief = ({ code }: Statement): string => code.replace(/\s+/g, ' ').slice(0, 60);

/** It changes something that the catalog does not hold. */
function changesUnread(statement: Statement): boolean {
  if (statement.startsWith('COMMENT')) return !statement.has('ON TABLE|COLUMN');
  return statement.has('RESTART') || statement.startsWith('ALTER DATABASE|ROLE|USER|SYSTEM');
}

/** Whether every value of the old type is kept as it is. */
function widens(was: string, is: string): boolean {
  const [oldName = '', newName = ''] = [was, is].map((type) => type.replace(/\(.*\)/s, ''));
  if (INTEGERS.includes(oldName)) return INTEGERS.indexOf(newName) >= INTEGERS.indexOf(oldName);
  if (newName === 'text') return /^(?:varchar|character varying)$/.test(oldName);
  if (oldName !== newName) return false;
  if (oldName === 'enum') return stringsIn(was).every((label) => stringsIn(is).includes(label));
  const [oldSizes = [], newSizes = []] = [was, is].map((type) => type.match(/\d+/g)?.map(Number));
  return oldSizes.length > 0 && oldSizes.every((size, at) => (newSizes[at] ?? Number.POSITIVE_INFINITY) >= size);
}
