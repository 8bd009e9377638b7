// What a Revert could not restore, although a scratch database without rows or users would not show it.

import type { Change } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { widens } from '../../catalog/widening.ts';
import type { Section } from '../../project/section.ts';
import type { Effect } from '../../sql/effect.ts';
import { wordsOf } from '../../sql/mentions.ts';
import type { Statement } from '../../sql/statement.ts';

export function whatCannotBeUndone(deploy: Section, changes: Change[]): string | undefined {
  const { statements } = deploy;
  const opaque = statements.find((statement) => statement.mayDoAnything && !statement.has('SET_CONFIG'));
  if (opaque) return `what this does cannot be worked out: ${inBrief(opaque)}`;

  const made = new Set(changes.flatMap(({ before, object }) => (before || object.table ? [] : wordsOf(object.name))));
  const isOnNewObjects = ({ effects }: Statement): boolean =>
    effects.length > 0 && effects.every(({ object }) => made.has(object.name));
  const unseen = statements.find((statement) => changesUnread(statement) && !isOnNewObjects(statement));
  if (unseen) return `what this replaces is not known: ${inBrief(unseen)}`;

  for (const { object, before, after, traits } of changes) {
    if (!before) continue;
    if (traits.includes('labels')) return `the labels of ${labelOf(object)} cannot be taken back`;
    const changesType = object.kind === 'column' && traits.includes('type') && !object.notes.implicit;
    if (changesType && !widens(before.traits.type ?? '', after?.traits.type ?? ''))
      return `the old values of ${labelOf(object)} cannot be worked out`;
  }
  const rewrites = statements.find((statement) => statement.has('USING') && statement.effects.some(isConversion));
  return rewrites && `the old values cannot be worked out: ${inBrief(rewrites)}`;
}

const isConversion = ({ detail }: Effect): boolean => detail === 'type';

export const inBrief = ({ code }: Statement): string => code.replace(/\s+/g, ' ').slice(0, 60);

/** It changes something that the catalog does not hold. */
function changesUnread(statement: Statement): boolean {
  const isOfRoles = statement.kind === 'grant' && (!statement.has('ON') || statement.has('ON DATABASE'));
  return (
    isOfRoles ||
    statement.has('OWNER TO') ||
    statement.has('RESTART') ||
    statement.startsWith('ALTER DATABASE|ROLE|USER|SYSTEM')
  );
}
