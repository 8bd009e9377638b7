// What gomisql remembers of a working tree, in a folder that git ignores. No state is ever decided by it.

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Options } from '../../core/engine/options.ts';
import { foldersOf } from '../../core/engine/sources.ts';
import { shortHash } from '../../core/plan/receipt.ts';
import { writeFile } from '../../core/system/files.ts';

const FOLDER = '.gomisql';
const MOST_GENERATED = 200;

/** A file as it was generated. */
export interface GeneratedFile {
  /** Of its text. */
  hash: string;
  /** The name of the last of the files that were written together. */
  draft: string;
  /** What the user agreed to lose by them. */
  losses: string[];
  /** Another has been written in its place, or none was needed any more. */
  replaced?: boolean;
}

interface Stored {
  /** The newest last. */
  generated: GeneratedFile[];
  /** For each file that `dev` completed: the hash of its Deploy then, and the text that was added. */
  completed: Record<string, { deploy: string; added: string[] }>;
  /** When the schema file and the migrations last agreed: the hash of the one, and of each Deploy by its name. */
  agreed?: { schema: string; deploys: Record<string, string> };
}

export class Notes {
  readonly stored: Stored;
  private readonly folder: string;
  private readonly project: string;

  constructor(private readonly options: Options) {
    const folders = foldersOf(options).map(([, folder]) => resolve(folder));
    const [first = resolve('.')] = folders;
    const root = options.config ? dirname(options.config) : first === resolve('.') ? first : dirname(first);
    this.folder = join(root, FOLDER);
    this.project = folders.map((folder) => relative(root, folder)).join();
    this.stored = { generated: [], completed: {}, ...this.read(this.draftsFile) };
  }

  generatedAs(text: string): GeneratedFile | undefined {
    const hash = shortHash(text);
    return this.stored.generated.findLast((each) => each.hash === hash);
  }

  noteGenerated(text: string, note: Omit<GeneratedFile, 'hash'>): void {
    const hash = shortHash(text);
    const others = this.stored.generated.filter((each) => each.hash !== hash);
    this.stored.generated = [...others, { ...note, hash }].slice(-MOST_GENERATED);
  }

  save(): void {
    this.write(this.draftsFile, this.stored);
  }

  /** The text of each file that `dev` last deployed to this database, by the file's name. */
  deployed(): Record<string, string> {
    return this.read(this.fileOfDatabase('deployed'));
  }

  noteDeployed(texts: Record<string, string>): void {
    this.write(this.fileOfDatabase('deployed'), texts);
  }

  /** Whether `dev` or `db reset` made this database, or found it empty. */
  get isOwnDatabase(): boolean {
    return existsSync(this.fileOfDatabase('own'));
  }

  noteOwnDatabase(): void {
    this.write(this.fileOfDatabase('own'), {});
  }

  private get draftsFile(): string {
    return join(this.folder, `drafts-${shortHash(this.project)}.json`);
  }

  private fileOfDatabase(kind: 'deployed' | 'own'): string {
    const { url, backend, args = [] } = this.options;
    return join(this.folder, `${kind}-${shortHash(JSON.stringify([this.project, url, backend, args]))}.json`);
  }

  /** One that is gone or damaged counts as empty. */
  private read(file: string): Record<string, never> {
    try {
      return { ...JSON.parse(readFileSync(file, 'utf8')) };
    } catch {
      return {};
    }
  }

  private write(file: string, value: unknown): void {
    writeFile(join(this.folder, '.gitignore'), '*\n');
    writeFile(file, JSON.stringify(value));
  }
}
