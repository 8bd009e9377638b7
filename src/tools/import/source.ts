import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import wildcardMatch from 'wildcard-match';
import { causeOf, GomisqlError, type Problem, usageError } from '../../core/errors.ts';
import { shellWord, sortNaturally } from '../../core/names.ts';
import { readText } from '../../core/project/load.ts';
import { lineAt, TextError } from '../../core/sql/text.ts';

/** Another tool's folder. It remembers which files were read, so that none is skipped in silence. */
export class Source {
  /** Relative, in natural order. */
  readonly files: string[];
  readonly notes: Problem[] = [];
  private readonly matchesExclude: (path: string) => boolean;
  private readonly claimed = new Set<string>();

  constructor(
    readonly root: string,
    private readonly variables: Record<string, string> = {},
    exclude: string[] = [],
  ) {
    this.matchesExclude = wildcardMatch(exclude, { separator: false, flags: 's' });
    const walk = (folder: string): string[] =>
      readdirSync(join(root, folder), { withFileTypes: true })
        .filter(({ name }) => name[0] !== '.' && name !== 'node_modules')
        .flatMap((entry) => (entry.isDirectory() ? walk(join(folder, entry.name)) : [join(folder, entry.name)]));
    try {
      this.files = sortNaturally(walk(''), (file) => file).filter((file) => !this.isExcluded(file));
    } catch (error) {
      throw usageError(`cannot read the folder ${root}: ${causeOf(error)}`);
    }
  }

  path(file: string): string {
    return join(this.root, file);
  }

  matching(pattern: RegExp): RegExpExecArray[] {
    return this.files.map((file) => pattern.exec(file)).filter((match) => match !== null);
  }

  /** Whether a SQL file at the top has such a line. */
  mentions(pattern: RegExp): boolean {
    return this.matching(/^[^/]*\.sql$/i).some(([file]) => this.peek(file).search(pattern) !== -1);
  }

  read(file: string): string {
    this.claim(file);
    return this.peek(file);
  }

  readIfThere(file: string): string | undefined {
    return existsSync(this.path(file)) && !this.isExcluded(file) ? this.read(file) : undefined;
  }

  claim(file: string): void {
    this.claimed.add(file);
  }

  isExecutable(file: string): boolean {
    return (statSync(this.path(file)).mode & 0o111) !== 0;
  }

  get unclaimed(): string[] {
    return this.files.filter((file) => !this.claimed.has(file));
  }

  /** Fills in `${name}` from `--set`. `pattern` captures a name and any default. What is left is added to `problems`. */
  fill(file: string, text: string, pattern: RegExp, problems: Problem[], firstLine = 1): string {
    const given = Object.keys(this.variables);
    return text.replace(pattern, (whole: string, name: string, ...more: unknown[]) => {
      const at = more.at(-2) as number;
      const fallback = more.length > 2 ? (more[0] as string | undefined) : undefined;
      const inAnyCase = pattern.ignoreCase
        ? given.find((each) => each.toLowerCase() === name.toLowerCase())
        : undefined;
      const key = given.includes(name) ? name : inAnyCase;
      const value = key === undefined ? fallback : this.variables[key];
      const place = { file: this.path(file), line: firstLine + lineAt(text, at) - 1 };
      if (value === undefined)
        problems.push({
          ...place,
          message: `${whole} has no value`,
          hint: `import again with --set ${shellWord(`${name}=`)}...`,
        });
      return value ?? whole;
    });
  }

  fault(file: string, line: number | undefined, message: string, hint?: string): GomisqlError {
    return new GomisqlError('usage', 'cannot import; nothing was written', {
      problems: [{ file: this.path(file), line, message, hint }],
    });
  }

  private isExcluded(file: string): boolean {
    return this.matchesExclude(file) || this.matchesExclude(this.path(file));
  }

  private peek(file: string): string {
    try {
      return readText(this.path(file));
    } catch (error) {
      throw error instanceof TextError
        ? this.fault(file, error.line, error.message, error.hint)
        : this.fault(file, undefined, causeOf(error));
    }
  }
}
