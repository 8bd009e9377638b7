import type { Problem } from '../errors.ts';
import { oneOf } from '../names.ts';
import type { Piece } from '../sql/lexer.ts';
import { Lexer } from '../sql/lexer.ts';
import { type Dialect, type Syntax, syntaxOfTag } from '../sql/syntax.ts';
import { excerpt, lineAt, TextError } from '../sql/text.ts';
import { RANGE_VARIABLES, Substitutions, type Variables } from '../sql/variables.ts';
import { assemble, type FoundSection, sectionFor } from './assemble.ts';
import { readBatch, variablesIn } from './batch.ts';
import { LazySectionBuilder } from './lazy-section.ts';
import { isSectionKind, type Marker, RUNS_IN_SCRATCH, readMarker, type SectionKind, WARNINGS } from './markers.ts';
import { blankMigration, type Migration } from './migration.ts';
import { readOrigin } from './origin.ts';
import { partNamed } from './parts.ts';
import { readProgram } from './program.ts';
import { skipProse, startsStatement } from './prose.ts';
import { LINK_MARKERS, readReferences } from './references.ts';
import type { Batch, Section } from './section.ts';
import { Conflicts, hasConflictLines, requireNoHeading } from './slips.ts';
import { readSquashed } from './squashed.ts';

export type CommentMode = 'keep' | 'end';

export interface ParseOptions {
  syntax: Syntax;
  /** All that a section may be tagged for. */
  dialects: Dialect[];
  comments?: CommentMode;
  variables?: Variables;
}

/** Never throws for what is in the text: faults come back as `problems`. */
export function parseMigration(name: string, file: string, text: string, options: ParseOptions): Migration {
  const parser = new Parser(name, file, text, options);
  return parser.parse();
}

const CHOICES: Record<string, string[]> = {
  Comments: ['keep', 'end'],
  Transaction: ['off', 'on'],
  Always: ['first', 'last', 'changed'],
};
const COMMENTS_MARKER = /^[^\S\n]*--[^\S\n]*#[^\S\n]*comments[^\S\n]*:[^\S\n]*(keep|end)[^\S\n]*$/im;
const WORD_AND_ID = /^([^\s,]*)(?:\s+([0-9a-f]{8}))?$/;

const ACCEPTABLE = [...WARNINGS, RUNS_IN_SCRATCH];

class Parser {
  private readonly migration: Migration;
  private readonly sections = new Map<string, FoundSection>();
  private readonly settings = new Map<string, string>();
  /** The column-0 comment at which the mode was taken from a marker not reached yet. */
  private assumedModeAt?: number;
  private laterMode?: string;
  private batch?: Batch;
  private program?: Section;
  private readonly substitutions: Substitutions;
  /** Absent for a text that cannot have any. */
  private readonly conflicts?: Conflicts;

  constructor(
    name: string,
    private readonly file: string,
    private readonly text: string,
    private readonly options: ParseOptions,
  ) {
    this.migration = blankMigration(name, file);
    this.substitutions = new Substitutions(text, options.syntax);
    if (hasConflictLines(text)) this.conflicts = new Conflicts();
  }

  parse(): Migration {
    try {
      let marker = this.readProse(0, false);
      while (marker) {
        if (isSectionKind(marker.name)) marker = this.readSection(marker, marker.name);
        else {
          this.readSetting(marker);
          marker = this.readProse(marker.end, this.sections.size > 0 || !!this.program);
        }
      }
      if (this.assumedModeAt !== undefined && !this.settings.has('Comments')) throw this.ambiguous(this.assumedModeAt);
      const filled = this.substitutions.apply(this.options.variables, this.batch && RANGE_VARIABLES);
      const { syntax } = this.options;
      const command = this.program?.program?.words.map(syntax.literal).join(' ');
      const writtenDeploy = {
        text: command ?? sectionFor(this.sections, 'Deploy', syntax)?.section?.text ?? '',
        rules: syntax,
      };
      if (filled !== undefined) return this.parseFilled(filled, writtenDeploy);
      this.migration.writtenDeploy = writtenDeploy;
      const { migration, text, sections, settings, batch, program } = this;
      assemble({ migration, text, sections, settings, batch, program, syntax, dialects: this.options.dialects });
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      this.migration.problems.push(this.problem(error.message, error.line, error.hint));
      // What a broken file links to still decides which commands it must stop.
      for (const match of this.text.matchAll(LINK_MARKERS))
        this.link(/^s/i.test(match[1] ?? ''), match[2] ?? '', match.index);
    }
    const conflict = this.conflicts?.firstIn(this.text);
    if (conflict !== undefined) {
      const message = 'git has left a conflict here';
      this.migration.problems = [this.problem(message, lineAt(this.text, conflict), 'finish the merge of this file')];
    }
    return this.migration;
  }

  private parseFilled(filled: string, writtenDeploy: NonNullable<Migration['writtenDeploy']>): Migration {
    const { variables = {}, syntax } = this.options;
    const migration = parseMigration(this.migration.name, this.file, filled, this.options);
    if (migration.deploy?.batch || (migration.deploy && migration.whenChanged)) {
      const names = variablesIn(writtenDeploy.text, syntax).names.filter((name) => Object.hasOwn(variables, name));
      migration.deploy.values = Object.fromEntries(names.map((name) => [name, JSON.stringify(variables[name])]));
    }
    const { deploy, verify, revert, problems, warnings } = migration;
    for (const section of [deploy, verify, revert]) if (section) section.writtenFile = this.text;
    for (const problem of [...problems, ...warnings, verify?.neverPasses])
      if (problem?.source && problem.line) problem.source = excerpt(this.text, problem.line);
    return { ...migration, writtenDeploy, variables: [...new Set(this.substitutions.names)] };
  }

  private readProse(from: number, afterSection: boolean): Marker | undefined {
    const { next, sqlAt, statementAt } = skipProse(this.text, from);
    if (sqlAt === undefined || (!next && this.sections.size === 0 && !this.program)) return next;
    const problem = this.problem(
      'this SQL is in no section',
      lineAt(this.text, statementAt ?? sqlAt),
      'move it into one',
    );
    if (afterSection && this.commentMode(from) !== 'end') this.migration.problems.push(problem);
    else if (statementAt !== undefined) this.leaveOut(problem, from);
    else if (afterSection || excerpt(this.text, lineAt(this.text, sqlAt)).endsWith(';'))
      this.migration.warnings.push(problem);
    return next;
  }

  /** The shell script left it out, so a file that has run stays valid. */
  private leaveOut(problem: Problem, at: number): void {
    this.migration.warnings.push(problem);
    if (this.commentMode(at) !== 'end') this.migration.strays.push(problem);
  }

  private readSetting({ name, value, start }: Marker): void {
    if (name === 'Dependencies' || name === 'Supersedes') {
      this.settings.set(name, value);
      this.link(name === 'Supersedes', value, start);
      return;
    }
    if (name === 'Once') {
      const [whole, word, id] = WORD_AND_ID.exec(value.normalize()) ?? [];
      if (whole === undefined)
        this.report('#Once takes one word, the name of its receipt; an id after it is 8 of 0-9 and a-f', start);
      if (this.migration.once) this.report(`a second #Once; the first is on line ${this.migration.once.line}`, start);
      this.migration.once = { name: word || this.migration.name, id, line: lineAt(this.text, start) };
      return;
    }
    if (name === 'Batch' || name === 'Program') {
      const line = lineAt(this.text, start);
      if (this.settings.has(name)) this.report(`a second #${name}`, start);
      this.settings.set(name, value);
      if (name === 'Batch') this.batch = readBatch(value, line, this.options.syntax);
      else this.program = readProgram(value, this.file, line, this.options.syntax);
      return;
    }
    if (name === 'Imported') {
      this.migration.origin = readOrigin(value);
      return;
    }
    if (name === 'Squashed') {
      this.migration.squashed ??= { folder: [], files: [], receipts: [], needs: [], objects: [] };
      if (!readSquashed(value, this.migration.squashed))
        this.report('this #Squashed is not as squash writes it', start);
      return;
    }
    if (name === 'Ignore' || name === 'Accept') {
      const words = value.match(/[^\s,]+/g) ?? [];
      for (const word of words) this.migration[name === 'Ignore' ? 'ignores' : 'accepts'].push(word);
      const strange = name === 'Accept' && words.find((word) => !ACCEPTABLE.includes(word));
      if (strange) this.report(`#Accept takes ${ACCEPTABLE.join(', ')}; not ${strange}`, start);
      return;
    }
    const allowed = CHOICES[name] ?? [];
    const choice = value.toLowerCase();
    if (!allowed.includes(choice)) this.report(`#${name} must be ${oneOf(allowed)}`, start);
    else if ((this.settings.get(name) ?? choice) !== choice) this.report(`#${name} contradicts an earlier one`, start);
    this.settings.set(name, choice);
  }

  private link(supersede: boolean, value: string, at: number): void {
    const { dependencies, supersedes, supersedesParts } = this.migration;
    const known = new Set(dependencies.map(({ name }) => name));
    const line = lineAt(this.text, at);
    for (const { name, parts: list } of readReferences(value, supersede)) {
      if (!known.has(name)) dependencies.push({ name, line });
      known.add(name);
      const parts = list?.split(',').map(partNamed);
      if (parts?.includes('')) this.report(`a part of ${name} has no name`, at, `write: ${name} (users.fax, logs)`);
      if (parts) supersedesParts.push(...parts.map((part) => ({ name, line, part })));
      else if (supersede && !supersedes.includes(name)) supersedes.push(name);
    }
  }

  private readSection(marker: Marker, kind: SectionKind): Marker | undefined {
    const { text, file } = this;
    const tagged = this.syntaxOf(marker);
    const key = tagged ? `${kind} [${tagged.name}]` : kind;
    const earlier = this.sections.get(key)?.marker;
    if (earlier)
      this.report(`a second #${key} section; the first is on line ${lineAt(text, earlier.start)}`, marker.start);

    if (startsStatement(marker.value, 0)) {
      const message = 'the SQL on the line of a marker is only a remark';
      this.leaveOut(this.problem(message, lineAt(text, marker.start), 'move it to the next line'), marker.start);
    }

    const syntax = tagged ?? this.plainSyntax(kind);
    const start = marker.end + 1;
    // A deploy must not need the variables of a test.
    const isTest = kind === 'Given' || kind === 'Expect';
    const { conflicts, substitutions } = this;
    const onQuoted = (from: number, to: number): void => {
      if (syntax === this.options.syntax && !isTest) substitutions.note(from, to);
      conflicts?.noteQuoted(from, to);
    };
    const lexer = new Lexer(text, syntax, start, { stopsAt: (at) => readMarker(text, at) !== undefined, onQuoted });
    const builder = new LazySectionBuilder({ kind: kind === 'Expect' ? 'Verify' : kind, file, text, start, syntax });
    let next: Marker | undefined;
    let comments: Piece[] = [];
    for (let piece = lexer.next(); piece; piece = lexer.next()) {
      if (piece.kind === 'comment' && text[piece.start] === '-') {
        next = readMarker(text, piece.start);
        if (next) break;
        if (text[piece.start - 1] === '\n' && this.commentMode(piece.start) !== 'keep') {
          const prose = skipProse(text, piece.end);
          if (prose.sqlAt !== undefined && !this.commentMode(piece.start)) {
            if (kind === 'Deploy') requireNoHeading(text, piece.start, piece.end);
            throw this.ambiguous(piece.start);
          }
          next = prose.next;
          break;
        }
      }
      // A comment, or the data of a COPY.
      conflicts?.noteQuoted(piece.kind === 'comment' ? piece.start : piece.bodyEnd, piece.end);
      conflicts?.noteSection(piece.start, piece.end);
      if (piece.kind === 'comment') comments.push(piece);
      else if (comments.length > 0) {
        // A heading above SQL that is commented out belongs to that, unless it is meant for a marker.
        const lastSql = comments.findLastIndex(({ end }) => text[end - 1] === ';');
        const above = comments.filter(({ start, end }, at) => at > lastSql || text.slice(start + 1, end).includes('#'));
        if (this.mayRunRevert(kind, piece)) for (const each of above) requireNoHeading(text, each.start, each.end);
        comments = [];
      }
      builder.add(piece);
    }
    this.sections.set(key, { marker, section: builder.finish(lexer.delimiter, lexer.assumedEscaping) });
    return next;
  }

  /** In an imported file, the comments are those of another tool. */
  private mayRunRevert(kind: SectionKind, { code }: Piece): boolean {
    if (this.migration.origin || this.text.startsWith('-- Imported from ')) return false;
    return (kind === 'Deploy' || kind === 'Verify') && !/^ROLLBACK\b/i.test(code);
  }

  private syntaxOf({ tag, start }: Marker): Syntax | undefined {
    return tag === undefined ? undefined : syntaxOfTag(tag, this.options.dialects, lineAt(this.text, start));
  }

  /** A plain section that our dialect replaces was written for another one, so it is read with that one's quoting. */
  private plainSyntax(kind: SectionKind): Syntax {
    const { syntax } = this.options;
    if (!this.text.includes(']')) return syntax;
    const replaced = new Set<string | undefined>();
    for (const match of this.text.matchAll(/^[^\S\n]*(?=--[^\S\n]*#[^\n]*\][^\S\n]*:)/gm)) {
      const marker = readMarker(this.text, match.index + match[0].length);
      if (marker?.name === kind) replaced.add(this.syntaxOf(marker)?.name);
    }
    if (!replaced.has(syntax.name)) return syntax;
    return this.options.dialects.find(({ name }) => !replaced.has(name))?.syntax() ?? syntax;
  }

  /** The marker counts wherever it stands, so a comment above it has to look ahead. */
  private commentMode(at: number): string | undefined {
    const declared = this.settings.get('Comments');
    if (declared) return declared;
    this.laterMode ??= COMMENTS_MARKER.exec(this.text.slice(at))?.[1]?.toLowerCase() ?? '';
    if (this.laterMode && this.laterMode !== this.options.comments) this.assumedModeAt ??= at;
    return this.laterMode || this.options.comments;
  }

  private ambiguous(at: number): TextError {
    return new TextError(
      'SQL follows this comment, and it is not clear whether the section ends here',
      lineAt(this.text, at),
      'add "-- #Comments: keep" at the top to run that SQL, or "-- #Comments: end" to drop it',
    );
  }

  private report(message: string, at: number, hint?: string): void {
    this.migration.problems.push(this.problem(message, lineAt(this.text, at), hint));
  }

  private problem(message: string, line: number, hint?: string): Problem {
    return { file: this.file, line, source: excerpt(this.text, line), message, hint };
  }
}
