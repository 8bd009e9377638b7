import escapeRegExp from 'escape-string-regexp';
import { GomisqlError, type Problem } from '../../core/errors.ts';
import { objectFor } from '../../core/plan/receipt.ts';
import { type ParseOptions, parseMigration } from '../../core/project/parse.ts';
import type { Section } from '../../core/project/section.ts';
import type { Tracker } from '../../core/project/trackers.ts';
import { piecesOf } from '../../core/sql/lexer.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { TextError } from '../../core/sql/text.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { convert } from './convert.ts';
import { withForeignKeys } from './foreign-keys.ts';
import type { OldMigration, Reader } from './reader.ts';
import type { Source } from './source.ts';

/** A step in our terms, and what is found out about it on the way to its file. */
export interface ImportedFile {
  name: string;
  step: OldMigration;
  needs: string[];
  up: string;
  down: string;
  /** Absent if `up` holds no statement. */
  deploy?: Section;
  /** The old tool's own Verify, for as long as it proves usable. */
  theirs?: { text: string; section: Section; brokenBy?: ImportedFile };
  problems: Problem[];
  /** What its file should say. */
  remarks: string[];
  once?: boolean;
  /** The word for `#Once`, where its name would share a receipt. */
  word?: string;
  verify?: string;
  supersedes: string[];
}

const commentOut = (text: string): string => text.trim().replace(/^/gm, '-- | ');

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

export function entriesOf(
  source: Source,
  reader: Reader,
  steps: OldMigration[],
  trackers: Tracker[],
  driver: SchemaDriver,
  options: ParseOptions,
): ImportedFile[] {
  const books = [...trackers.map(({ table }) => table), ...(reader.bookkeeping ?? [])];
  const receipts = new Set<string>();
  const taken = new Set<string>();
  const claim = (step: OldMigration, wanted: string): string => {
    const name = safeName(wanted);
    if (taken.has(name.toLowerCase()))
      throw source.fault(step.files[0] ?? '', undefined, `another migration would also be named ${name}`);
    taken.add(name.toLowerCase());
    return name;
  };
  const entries = steps.map((step): ImportedFile => {
    const entry: ImportedFile = {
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
        const onCut = (sql: string): void => {
          const message = `this works on the old tool's own table, so it was left out: ${sql.replace(/\s+/g, ' ').slice(0, 100)}`;
          source.notes.push(inSource(source, step, { message, source: sql.split('\n')[0] }));
          entry.remarks.push(`Left out, since it works on the old tool's own table:\n${sql.replace(/^/gm, '| ')}`);
        };
        const converted = convert(parts, driver, { names: books, onCut });
        const whole = parts === step.up ? withWhatItNeeds(converted, step, trackers, driver.syntax) : converted;
        const text = as === 'deploy' && reader.foreignKeys === 'on' ? withForeignKeys(whole, driver.syntax) : whole;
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
    if (receipts.has(objectFor(entry.name))) entry.word = `${receipts.size + 1}-${entry.name}`;
    receipts.add(objectFor(entry.word ?? entry.name));
    if (verify.section && up.section?.statements.some(({ kind }) => kind === 'rows'))
      dropTheirs(source, entry, 'it may rest on rows, which the application can change');
    else if (verify.section) entry.theirs = { text: verify.text, section: verify.section };
    else if (verify.problem) dropTheirs(source, entry, verify.problem.message);
    return entry;
  });
  for (const { step } of entries)
    step.tags = step.tags?.map((tag) => claim(step, taken.has(tag.toLowerCase()) ? `@${tag}` : tag));
  if (entries.length === 0) throw new GomisqlError('usage', `${source.root} holds no migration of that format`);
  return entries;
}

/** A new database lacks the old tool's table, to which a view or a trigger may refer. A hook needs a Deploy to run with. */
function withWhatItNeeds(sql: string, { hooks }: OldMigration, trackers: Tracker[], syntax: Syntax): string {
  const pieces = [...piecesOf(sql, syntax)];
  if (pieces.length === 0) return hooks?.length ? 'SELECT 1;' : sql;
  const code = pieces.map(({ start, end }) => sql.slice(start, end)).join('\n');
  const isUsed = ({ table }: Tracker): boolean =>
    new RegExp(
      String.raw`\b(?:FROM|JOIN|INTO|UPDATE|REFERENCES|TABLE|ON)\s+(?:\S+\.)?\W?${escapeRegExp(table)}\b`,
      'i',
    ).test(code);
  const used = trackers.find((tracker) => !tracker.table.includes('.') && isUsed(tracker));
  const name = used && /^[a-z_]\w*$/.test(used.table) ? used.table : syntax.identifier(used?.table ?? '');
  return used ? `CREATE TABLE IF NOT EXISTS ${name} (${used.columns});\n${sql}` : sql;
}

export function dropTheirs(source: Source, entry: ImportedFile, why: string): void {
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
export function inSource(source: Source, { files }: OldMigration, problem: Problem): Problem {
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
