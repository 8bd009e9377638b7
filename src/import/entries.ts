import type { SchemaDriver } from '../catalog/driver.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import type { ParseOptions } from '../project/parse.ts';
import { parseMigration } from '../project/parse.ts';
import type { Section } from '../project/section.ts';
import { TextError } from '../sql/text.ts';
import { convert } from './convert.ts';
import type { Reader, Step } from './reader.ts';
import type { Source } from './source.ts';

/** A step in our terms, and what is found out about it on the way to its file. */
export interface Entry {
  name: string;
  step: Step;
  needs: string[];
  up: string;
  down: string;
  /** Absent if `up` holds no statement. */
  deploy?: Section;
  /** The old tool's own Verify, for as long as it proves usable. */
  theirs?: { text: string; section: Section; failedBefore?: boolean; brokenBy?: Entry };
  problems: Problem[];
  /** What its file should say. */
  remarks: string[];
  /** The entry whose file holds its SQL, if that is another. */
  host?: Entry;
  verify?: string;
  supersedes: string[];
}

export const commentOut = (text: string): string => text.trim().replace(/^/gm, '-- | ');

function safeName(name: string): string {
  return name
    .normalize()
    .replace(/[/\\\s,\p{Cc}]+/gu, '-')
    .replace(/^[.-]+/, '');
}

/** The sections of a file made of these texts, or why there are none. */
export function sectionsOf(
  file: string,
  options: ParseOptions,
  deploy: string,
  verify = 'SELECT 1;',
  noTransaction = false,
): { deploy?: Section; verify?: Section; problem?: Problem } {
  const text = `-- #Comments: keep\n${noTransaction ? '-- #Transaction: off\n' : ''}-- #Deploy:\n${deploy}\n-- #Verify:\n${verify}\n`;
  const migration = parseMigration('', file, text, options);
  const problem =
    migration.problems.find(({ message }) => !message.endsWith('holds no statement')) ?? migration.verify?.neverPasses;
  return problem ? { problem } : migration;
}

export function entriesOf(source: Source, reader: Reader, driver: SchemaDriver, options: ParseOptions): Entry[] {
  const taken = new Set<string>();
  const claim = (step: Step, wanted: string): string => {
    const name = safeName(wanted);
    if (taken.has(name.toLowerCase()))
      throw source.fault(step.files[0] ?? '', undefined, `another migration would also be named ${name}`);
    taken.add(name.toLowerCase());
    return name;
  };
  const entries = reader.read(source, driver.syntax).map((step): Entry => {
    const entry: Entry = {
      name: claim(step, step.name),
      step,
      needs: (step.needs ?? []).map(safeName),
      up: '',
      down: '',
      problems: [...(step.problems ?? [])],
      remarks: [],
      supersedes: [],
    };
    const load = (parts: string[], as: 'deploy' | 'verify'): { text: string; section?: Section; problem?: Problem } => {
      try {
        const text = convert(parts, driver, reader.bookkeeping);
        const found =
          as === 'deploy'
            ? sectionsOf(entry.name, options, text, undefined, step.noTransaction)
            : sectionsOf(entry.name, options, 'SELECT 1;', text);
        return { text, section: found[as], problem: found.problem && inSource(source, step, found.problem) };
      } catch (error) {
        if (!(error instanceof TextError)) throw error;
        const lines = parts.map((part) => part.split('\n')[error.line - 1]?.trimEnd());
        return {
          text: commentOut(parts.join('\n')),
          problem: inSource(source, step, { message: error.message, source: lines.findLast(Boolean) }),
        };
      }
    };
    const [up, down, verify] = [
      load(step.up, 'deploy'),
      load(step.down, 'deploy'),
      load([step.verify ?? ''], 'verify'),
    ];
    if (up.problem) entry.problems.push(up.problem);
    Object.assign(entry, {
      up: up.text,
      deploy: up.section,
      down: down.problem ? commentOut(step.down.join('\n')) : down.text,
    });
    if (down.problem)
      source.notes.push({
        ...down.problem,
        message: `this down section was kept only as a comment: ${down.problem.message}`,
      });
    if (verify.section) entry.theirs = { text: verify.text, section: verify.section };
    else if (verify.problem) dropTheirs(source, entry, verify.problem.message);
    return entry;
  });
  for (const { step } of entries)
    step.tags = step.tags?.map((tag) => claim(step, taken.has(tag.toLowerCase()) ? `@${tag}` : tag));
  if (entries.length === 0) throw new GomisqlError('usage', `${source.root} holds no migration of that format`);
  return entries;
}

export function dropTheirs(source: Source, entry: Entry, why: string): void {
  entry.theirs = undefined;
  entry.remarks.push(
    `Its verify script is not used: ${why.split('\n')[0]}\n${entry.step.verify?.trim().replace(/^/gm, '| ')}`,
  );
  source.notes.push({
    file: source.path(entry.step.files[0] ?? ''),
    message: `its verify script was kept only as a comment: ${why}`,
  });
}

/** Moves a problem from converted text to the line of the original that reads the same. */
export function inSource(source: Source, { files }: Step, problem: Problem): Problem {
  const wanted = problem.source?.replace(/(?:\.\.\.|;)$/, '').trim();
  for (const file of wanted ? files : []) {
    const line =
      source
        .read(file)
        .split('\n')
        .findIndex((text) => text.includes(wanted ?? '')) + 1;
    if (line > 0) return { ...problem, file: source.path(file), line };
  }
  return { message: problem.message, hint: problem.hint, file: source.path(files[0] ?? '') };
}
