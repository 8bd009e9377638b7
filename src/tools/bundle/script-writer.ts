// A writer that prints what it is given, for the bare client to run later.
import type { Writer } from '../../core/client/database.ts';
import type { Section } from '../../core/project/section.ts';

/** What goes into the script after a section that has changed its session. */
export interface Cleaning {
  /** Inside the section's transaction. */
  tidy: string;
  /** After its commit. */
  reset: string;
  /** Whether a trigger or a function may leave something there too. */
  fearsCode: boolean;
  /** At the first of those two moments. */
  undo(section: Section): string;
}

export class ScriptWriter implements Writer {
  inTransaction = false;
  text = '';
  /** What the last section still calls for. */
  private due: Partial<Record<'tidy' | 'reset' | 'undo', string>> = {};

  constructor(private readonly cleaning: Cleaning) {}

  async begin(section?: Section): Promise<void> {
    this.text += `${section?.begin ?? 'BEGIN'};\n`;
    this.inTransaction = true;
  }

  async send(section: Section): Promise<void> {
    this.text += ((this.inTransaction && section.nested) || section.script).join('');
    const { tidy, reset, undo, fearsCode } = this.cleaning;
    const isDue = section.leavesSessionState === 'yes' || (section.leavesSessionState === 'maybe' && fearsCode);
    this.due = isDue ? { tidy, reset, undo: undo(section) } : {};
  }

  async endSection(): Promise<void> {
    this.text += (this.due.undo ?? '') + (this.due.reset ?? '');
    this.due = {};
  }

  async tidy(): Promise<void> {
    this.text += (this.due.tidy ?? '') + (this.due.undo ?? '');
    this.due = { reset: this.due.reset };
  }

  async query(sql: string): Promise<string> {
    this.text += sql;
    return '';
  }

  async commit(): Promise<void> {
    this.text += 'COMMIT;\n';
    this.inTransaction = false;
    await this.endSection();
  }

  /** A script stops at its first error, and nothing here can fail before it runs. */
  async rollBack(): Promise<void> {}

  async session(): Promise<undefined> {}
}
