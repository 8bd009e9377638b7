// Carries the difference between two printed schemas over to the files that a person wrote. No comment is removed.
import { join } from 'node:path';
import { essence, mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { itemsOfTable } from '../../../core/sql/table-items.ts';
import { type Definition, definitionsIn } from './definitions.ts';
import { editTable } from './edit-table.ts';
import { joinDefinitions } from './print.ts';
import type { SchemaText } from './source.ts';

export interface Edit {
  was: Definition[];
  is: Definition[];
  /** Whether a table that changes gets our wording, in place of all statements that add to it. */
  wholly: (table: string) => boolean;
  /** Present if the schema is a folder, in which each new table gets a file. */
  folder?: string;
}

interface Found extends Definition {
  in: SchemaText;
}

export function editFiles(texts: SchemaText[], { was, is, wholly, folder }: Edit, syntax: Syntax): SchemaText[] {
  const files = new Files(texts, syntax);
  const onlyIn = (own: Definition[], other: Definition[]): Definition[] =>
    own.filter(({ whole }) => !other.some((each) => each.whole === whole));
  const changed = new Set([...onlyIn(was, is), ...onlyIn(is, was)].map(({ table }) => table));
  const isRewritten = ({ table, type }: Definition): boolean =>
    !!table && wholly(table) && changed.has(table) && /^(?:table|index|part)$/.test(type);
  const [stale, fresh] = [
    [was, is],
    [is, was],
  ].map(([own = [], other = []]) => own.filter((each) => isRewritten(each) || onlyIn([each], other).length > 0)) as [
    Definition[],
    Definition[],
  ];

  files.removeAll((each) => isRewritten(each) && each.type !== 'table');
  const placed = new Set<Definition>();
  for (const old of stale) {
    const heir = fresh.find((each) => each.subject === old.subject && !placed.has(each));
    const own = files.find(old);
    if (!own) continue;
    if (heir) placed.add(heir);
    if (heir?.type === 'table') {
      files.replace(own, editTable(own.whole, old.whole, heir.whole, syntax, isRewritten(heir)));
      // What we print inside the table, a person may have added by a statement of its own.
      const gone = namesGone(old.whole, heir.whole, syntax);
      files.removeAll(({ type, table, name }) => type === 'index' && table === old.table && gone.includes(name ?? ''));
    } else if (heir) files.replace(own, own.isDelimited ? heir.body + own.whole.slice(own.body.length) : heir.whole);
    else files.removeAll((each) => isAt(each, own) || (old.type === 'table' && each.table === old.table));
  }
  for (const each of fresh.filter((one) => !placed.has(one))) files.insert(each, folder);
  return files.texts;
}

function namesGone(was: string, is: string, syntax: Syntax): string[] {
  const kept = itemsOfTable(is, syntax).map(({ text }) => text);
  const gone = itemsOfTable(was, syntax).filter(({ column, text }) => !column && !kept.includes(text));
  return gone.flatMap(({ text }) => wordsOf(text.slice(0, text.indexOf('('))));
}

const isAt = (a: Found, b: Found): boolean => a.in === b.in && a.start === b.start;

class Files {
  readonly texts: SchemaText[];
  private readonly known = new Map<string, Definition[]>();

  constructor(
    texts: SchemaText[],
    private readonly syntax: Syntax,
  ) {
    this.texts = texts.map((each) => ({ ...each }));
  }

  /** An index may have a name in the one wording and none in the other. */
  find(printed: Definition): Found | undefined {
    const gistOf = ({ type, table, whole }: Definition): string =>
      `${type} ${table} ${essence(whole.slice(whole.indexOf('(')))}`;
    const all = this.all();
    const named = all.find(({ subject }) => subject && subject === printed.subject);
    return named ?? (printed.type === 'index' ? all.find((each) => gistOf(each) === gistOf(printed)) : undefined);
  }

  replace({ in: file, start, end }: Found, text: string): void {
    file.text = file.text.slice(0, start) + text + file.text.slice(end);
  }

  removeAll(goes: (each: Found) => boolean): void {
    for (const { in: file, start, end } of this.all().filter(goes).reverse()) {
      const [head, tail] = [file.text.slice(0, start), file.text.slice(end)];
      const rest = /(?:^|\n)$/.test(head)
        ? tail.replace(head.endsWith('\n\n') || !head ? /^\s*\n/ : /^[^\S\n]*\n/, '')
        : tail;
      file.text = rest ? head + rest : head.replace(/(?<!\n)\n+$/, '\n');
    }
  }

  /** Below what there is of its table, or above the first statement that names it, or else at the end. */
  insert(definition: Definition, folder?: string): void {
    const { table, type, name, whole } = definition;
    const all = this.all().filter(({ isDelimited }) => !isDelimited);
    const words = new Set(wordsOf(whole));
    const lastNeeded = all.findLastIndex(
      (each) =>
        (table && each.table === table) ||
        (each.name && (!each.table || each.type === 'table') && mentions(words, each.name)),
    );
    const neighbour = table && type !== 'table' ? all[lastNeeded] : undefined;
    const user =
      name && !neighbour && !folder
        ? all.slice(lastNeeded + 1).find((each) => mentions(new Set(wordsOf(each.whole)), name))
        : undefined;
    if (neighbour) {
      const { in: file, end } = neighbour;
      const at = end + (/^[^\S\n]*--.*/.exec(file.text.slice(end))?.[0].length ?? 0);
      file.text = `${file.text.slice(0, at)}\n${whole.includes('\n') ? '\n' : ''}${whole}${file.text.slice(at)}`;
    } else if (user) {
      const { in: file, start } = user;
      const at = start - (/(?:^|\n)((?:[^\S\n]*--.*\n)*[^\S\n]*)$/.exec(file.text.slice(0, start))?.[1]?.length ?? 0);
      const hasAbove = all.some((each) => each.in === file && each.start < start);
      const place = hasAbove ? at : start;
      file.text = `${file.text.slice(0, place)}${whole}\n\n${file.text.slice(place)}`;
    } else {
      const file = folder
        ? this.fileNamed(join(folder, `${(table ?? name ?? 'other').replace(/[^\w.-]+|^\./g, '_')}.sql`))
        : this.texts.at(-1);
      if (file) file.text = appendTo(file.text, joinDefinitions([definition]), this.syntax);
    }
  }

  private fileNamed(name: string): SchemaText {
    if (!this.texts.some(({ file }) => file === name)) this.texts.push({ file: name, text: '' });
    return this.texts.find(({ file }) => file === name) as SchemaText;
  }

  private all(): Found[] {
    return this.texts.flatMap((file) => {
      if (!this.known.has(file.text)) this.known.set(file.text, definitionsIn(file.text, this.syntax));
      return this.known.get(file.text)?.map((each) => ({ ...each, in: file })) ?? [];
    });
  }
}

/** After an empty line, and after the semicolon that the last statement may lack. */
export function appendTo(text: string, sql: string, syntax: Syntax): string {
  const last = definitionsIn(text, syntax).at(-1);
  const ended = last && last.whole === last.body ? `${text.slice(0, last.end)};${text.slice(last.end)}` : text;
  return ended.trim() ? `${ended.trimEnd()}\n\n${sql}` : sql;
}
