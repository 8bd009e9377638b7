import type { Problem } from '../errors.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Inputs } from './included.ts';
import type { SectionKind } from './markers.ts';
import type { Origin } from './origin.ts';
import type { Section } from './section.ts';
import type { Squashed } from './squashed.ts';

export interface Reference {
  name: string;
  line: number;
}

/** One file. It is a group if it has neither problems nor a Deploy, and broken if it has problems. */
export interface Migration {
  name: string;
  file: string;
  /** Includes what it supersedes. */
  dependencies: Reference[];
  /** The migrations that it supersedes as a whole. */
  supersedes: string[];
  /** The parts of other Verifys that it retires. */
  supersedesParts: (Reference & { part: string })[];
  /** The word that names its receipt, and the random id that gomisql writes beside the word of a new file. */
  once?: Reference & { id?: string };
  /** The text of its Deploy before any variable is filled in, from which its hash is taken. */
  writtenDeploy?: { text: string; rules: Syntax };
  /** The names of the variables that were filled in. */
  variables?: string[];
  deploy?: Section;
  verify?: Section;
  /** Present if its Deploy is known to make no difference to its Verify, so that a pass shows nothing. */
  idleVerify?: Problem;
  revert?: Section;
  /** Rows for `check` to put in before the Deploy, and what it asks after. No variable is filled in. */
  given?: Section;
  expect?: Section;
  /** Where the markers of its sections stand, even of empty ones. */
  markerLines: Partial<Record<SectionKind, number>>;
  /** It runs on every deploy, and has no Verify or Revert. */
  always?: 'first' | 'last';
  /** It runs last, and only if its receipt is not that of this Deploy. */
  whenChanged?: Inputs;
  /** Present if `import` wrote it. The first release gave no format. */
  origin?: Origin;
  /** Present if `squash` wrote it. */
  squashed?: Squashed;
  /** Data that its Revert need not restore. */
  ignores: string[];
  accepts: string[];
  problems: Problem[];
  warnings: Problem[];
  /** Statements that stand in no section, or that a batch may repeat. They are among the warnings, and an error once its Deploy is to run. */
  strays: Problem[];
}

export function brokenMigration(name: string, file: string, problem: Problem): Migration {
  return { ...blankMigration(name, file), problems: [{ file, ...problem }] };
}

export function blankMigration(name: string, file: string): Migration {
  return {
    name,
    file,
    dependencies: [],
    supersedes: [],
    supersedesParts: [],
    markerLines: {},
    ignores: [],
    accepts: [],
    problems: [],
    warnings: [],
    strays: [],
  };
}

export const isAboutVerify = ({ message }: Problem): boolean =>
  message.includes('#Verify') && /is no|no statement|cannot fail/.test(message);

/** Nothing is wrong with it that `suggest` would not put right. */
export function hasOnlyDeploy({ deploy, problems }: Migration): boolean {
  return !!deploy && problems.length > 0 && problems.every(isAboutVerify);
}
