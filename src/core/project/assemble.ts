// Puts the markers and sections of a file together as a migration, and reports what cannot go together.

import { oneOf, shellWord } from '../names.ts';
import { type Dialect, dialectNamed, type Syntax } from '../sql/syntax.ts';
import { excerpt, lineAt, TextError } from '../sql/text.ts';
import { requireBatchable, unsoundStatementsIn } from './batch.ts';
import { inputsOf } from './included.ts';
import type { Marker, SectionKind } from './markers.ts';
import { RUNS_IN_SCRATCH } from './markers.ts';
import type { Migration } from './migration.ts';
import { skipProse } from './prose.ts';
import { LINK_MARKERS } from './references.ts';
import type { Batch, Section } from './section.ts';

export interface FoundSection {
  marker: Marker;
  /** Absent if it holds no statement. */
  section?: Section;
}

/** A file that has been read to its end. */
export interface ReadFile {
  /** Has the links of the file already, and gets the rest here. */
  migration: Migration;
  text: string;
  /** By kind, as `Deploy`, or by kind and dialect, as `Deploy [mysql]`. */
  sections: Map<string, FoundSection>;
  /** The value of each other marker, by its name. */
  settings: Map<string, string>;
  batch?: Batch;
  program?: Section;
  syntax: Syntax;
  dialects: Dialect[];
}

export function assemble(file: ReadFile): void {
  const { migration, settings, program, text } = file;
  if (text.includes('-- Imported from ')) migration.origin ??= { format: '' };
  if (isOnlyGroup(file)) return;
  if (program) takeProgram(file, program);
  else migration.deploy = takeRequired(file, 'Deploy');
  if (settings.has('Always')) takeAlways(file);
  else takeOtherSections(file);
  if (migration.squashed && !migration.once) report(file, '#Squashed needs #Once');
  checkReceiptIsPossible(file);
  settleTransactions(file);
  if (file.batch) takeBatch(file, file.batch);
}

export function sectionFor(
  sections: ReadFile['sections'],
  kind: SectionKind,
  syntax: Syntax,
): FoundSection | undefined {
  return sections.get(`${kind} [${syntax.name}]`) ?? sections.get(kind);
}

/** A group has dependencies and nothing else. */
function isOnlyGroup({ migration, sections, settings, program, text }: ReadFile): boolean {
  if (sections.size > 0 || program || migration.once || supersedes(migration)) return false;
  return settings.has('Dependencies') && skipProse(text.replace(LINK_MARKERS, ''), 0).sqlAt === undefined;
}

function supersedes(migration: Migration): boolean {
  return migration.supersedes.length + migration.supersedesParts.length > 0;
}

function takeProgram(file: ReadFile, program: Section): void {
  const { migration, sections, settings, syntax } = file;
  const { line } = program;
  migration.deploy = program;
  if (program.program && migration.accepts.includes(RUNS_IN_SCRATCH)) program.program.runsInScratch = true;
  migration.markerLines.Deploy = line;
  if (hasForAnyDialect(file, 'Deploy'))
    throw new TextError('#Program takes the place of #Deploy, so a file cannot have both', line);
  if (settings.has('Always')) throw new TextError('#Program cannot go with #Always', line, 'use a hook');
  if (!migration.once && !sectionFor(sections, 'Verify', syntax))
    throw new TextError('nothing would show whether this program has run', line, 'add -- #Once: or a Verify');
}

function takeAlways(file: ReadFile): void {
  const { migration, sections, settings, text } = file;
  const when = settings.get('Always');
  if (when === 'changed') migration.whenChanged = inputsOf(migration.deploy?.text ?? '', file.syntax);
  migration.always = when === 'first' ? 'first' : 'last';
  for (const { marker } of sections.values())
    if (marker.name !== 'Deploy')
      report(file, `#${marker.name} would never run in a file with #Always`, lineAt(text, marker.start));
  if (supersedes(migration)) report(file, '#Supersedes needs a Verify, so it cannot go with #Always');
  if (migration.once) report(file, '#Once cannot go with #Always', migration.once.line);
}

function takeOtherSections(file: ReadFile): void {
  const { migration, sections, syntax } = file;
  // A receipt can stand in for the Verify.
  migration.verify = migration.once ? take(file, 'Verify') : takeRequired(file, 'Verify');
  migration.revert = take(file, 'Revert');
  migration.given = sectionFor(sections, 'Given', syntax)?.section;
  migration.expect = sectionFor(sections, 'Expect', syntax)?.section;
}

function take({ migration, sections, syntax, text }: ReadFile, kind: SectionKind): Section | undefined {
  const { marker, section } = sectionFor(sections, kind, syntax) ?? {};
  if (marker) migration.markerLines[kind] = section ? section.line - 1 : lineAt(text, marker.start);
  return section;
}

function takeRequired(file: ReadFile, kind: SectionKind): Section | undefined {
  const section = take(file, kind);
  if (section) return section;
  const { migration, syntax } = file;
  const hint =
    kind === 'Verify' && migration.deploy
      ? `write one, or run: gomisql suggest ${shellWord(migration.name)} --write`
      : `write its SQL under -- #${kind}:`;
  const markerLine = migration.markerLines[kind];
  const forWhat = hasForAnyDialect(file, kind) ? ` for ${syntax.name}` : '';
  if (markerLine) report(file, `#${kind} holds no statement`, markerLine, hint);
  else report(file, `there is no -- #${kind}: section${forWhat}`, 1, hint);
  return undefined;
}

function hasForAnyDialect({ sections }: ReadFile, kind: SectionKind): boolean {
  return [...sections.values()].some(({ marker }) => marker.name === kind);
}

function checkReceiptIsPossible(file: ReadFile): void {
  const { once, whenChanged } = file.migration;
  if ((!once && !whenChanged) || dialectNamed(file.syntax.name, file.dialects)) return;
  const message = `${once ? '#Once' : '#Always: changed'} needs ${oneOf(file.dialects.map(({ name }) => name))}`;
  report(file, message, once?.line, 'if the client speaks one of those, name it with --dialect');
}

/** A section runs as it was written if the file says so, or if it must commit before what it makes can be used. */
function settleTransactions({
  migration: { deploy, verify, revert },
  settings,
  syntax: { lateObjects },
}: ReadFile): void {
  const needsCommit = (section: Section): boolean =>
    !!lateObjects?.areMadeBy(section) &&
    [section.text, verify?.text ?? ''].some((sql) => lateObjects.mayBeUsed(section, sql));
  for (const section of [deploy, revert])
    if (section && (settings.get('Transaction') === 'off' || needsCommit(section))) section.nested = undefined;
}

function takeBatch({ migration, syntax }: ReadFile, batch: Batch): void {
  requireBatchable(migration, batch, syntax);
  if (!migration.deploy) return;
  // A file that has run stays valid.
  const unsound = unsoundStatementsIn(migration.deploy, batch, syntax);
  migration.warnings.push(...unsound);
  migration.strays.push(...unsound);
  // Each range is a transaction, and the whole is none.
  Object.assign(migration.deploy, { batch, nested: undefined });
}

function report({ migration, text }: ReadFile, message: string, line = 1, hint?: string): void {
  migration.problems.push({ file: migration.file, line, source: excerpt(text, line), message, hint });
}
