import type { Problem } from '../../../core/errors.ts';
import type { Warning } from '../../../core/project/markers.ts';
import type { Migration } from '../../../core/project/migration.ts';
import type { Section } from '../../../core/project/section.ts';

export type Rule =
  | 'invalid'
  | 'deploy-fails'
  | 'verify-fails'
  | 'verify-passes-early'
  | 'revert-incomplete'
  | 'undeclared-dependency'
  | 'breaks-verify'
  | 'stray-sql'
  | 'expect-fails'
  | 'upgrade-fails'
  | 'released-file'
  | Warning;

export interface Finding extends Problem {
  rule: Rule;
  severity: 'error' | 'warning';
  migration: string;
  object?: string;
}

export type Details = Problem & { object?: string };

export function fault(rule: Rule, { name, file }: Migration, details: Details): Finding {
  return { rule, severity: 'error', migration: name, file, ...details };
}

/** Nothing, if the file accepts it. */
export function warning(rule: Warning, migration: Migration, details: Details): Finding[] {
  if (migration.accepts.includes(rule)) return [];
  const hint = `${details.hint}, or accept this with: -- #Accept: ${rule}`;
  return [{ ...fault(rule, migration, { ...details, hint }), severity: 'warning' }];
}

/** The line of a section's marker. */
export const markerOf = ({ line }: Section): { line: number } => ({ line: line - 1 });

/** An error that the file may accept. */
export function acceptableFault(rule: Warning, migration: Migration, details: Details): Finding[] {
  return warning(rule, migration, details).map((finding) => ({ ...finding, severity: 'error' }));
}
