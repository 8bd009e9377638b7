// Most Deploys and Reverts that a command meets will not run, so their statements are read only when something asks.

import type { Piece } from '../sql/lexer.ts';
import { isOrdinary } from '../sql/statement.ts';
import { lineAt } from '../sql/text.ts';
import type { Section } from './section.ts';
import { SectionBuilder, type SectionSource } from './section-builder.ts';

/** A longer section is read as it comes, so that the pieces of a large seed are never all held. */
const MOST_UNREAD = 500;
/** A longer statement may be too much for the heap. */
const LONGEST_UNREAD = 100_000;

/** Takes the pieces of a section, and passes them on at once only if they could make the file invalid. */
export class LazySectionBuilder {
  private builder?: SectionBuilder;
  private unread: Piece[] = [];

  constructor(private readonly source: SectionSource) {}

  add(piece: Piece): void {
    this.unread.push(piece);
    const canWait = this.source.kind !== 'Verify' && (piece.kind === 'comment' || isOrdinary(piece));
    if (this.builder || !canWait || this.unread.length > MOST_UNREAD || piece.code.length > LONGEST_UNREAD)
      this.catchUp();
  }

  /** Undefined if the section holds no statement. */
  finish(delimiter: string, assumedEscaping: boolean): Section | undefined {
    const read = (): Section | undefined => this.catchUp().finish(delimiter, assumedEscaping);
    const last = this.unread.findLast(({ kind }) => kind !== 'comment');
    if (!last) return read();
    const { file, text, start } = this.source;
    const head = { file, line: lineAt(text, start), text: text.slice(start, last.end), assumedEscaping };
    return new LazySection(head, read as () => Section) as unknown as Section;
  }

  private catchUp(): SectionBuilder {
    this.builder ??= new SectionBuilder(this.source);
    for (const piece of this.unread) this.builder.add(piece);
    this.unread = [];
    return this.builder;
  }
}

type Head = Pick<Section, 'file' | 'line' | 'text' | 'assumedEscaping'>;

/** The rest of a section whose statements are all ordinary. Its other fields are absent. */
const LAZY_FIELDS = ['script', 'addedBreaks', 'nested', 'statements', 'leavesSessionState'] as const;

class LazySection {
  /** They are set on each object, and not on its prototype, so that a copy of a section has them too. */
  static readonly #fields: PropertyDescriptorMap = Object.fromEntries(
    LAZY_FIELDS.map((field) => [
      field,
      {
        enumerable: true,
        get(this: LazySection) {
          return this.#whole()[field];
        },
        set(this: LazySection, value: unknown) {
          Object.assign(this.#whole(), { [field]: value });
        },
      },
    ]),
  );

  #section: Section | (() => Section);

  constructor(head: Head, read: () => Section) {
    this.#section = read;
    Object.defineProperties(Object.assign(this, head), LazySection.#fields);
  }

  #whole(): Section {
    if (typeof this.#section === 'function') this.#section = this.#section();
    return this.#section;
  }
}
