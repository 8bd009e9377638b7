// A Verify may name an object in a string, so whether it has to do with one goes by its words.
import type { Statement } from './statement.ts';

export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\w$\u0080-\uffff]+/g) ?? [];
}

/** Whether these words hold the name. A routine's name ends before its arguments. */
export function mentions(words: Set<string>, name: string): boolean {
  const parts = wordsOf(name.replace(/\(.*/s, ''));
  return parts.length > 0 && parts.every((word) => words.has(word));
}

/** All words of some SQL, those of its bodies too. Undefined if it may reach objects that it does not spell. */
export function namesInBodies(text: string): string[] | undefined {
  const words = [...new Set(wordsOf(text.replace(/\$\w*\$/g, ' ')))];
  return words.some((word) => /^(?:execute|call|prepare|cascade)$/.test(word)) ? undefined : words;
}

/** The words that name what some statements work on. */
export function touchedWords(statements: Statement[]): string[] {
  const effects = statements.flatMap((statement) => statement.effects);
  return effects.flatMap(({ object, table, newName }) => wordsOf([object.name, table?.name, newName?.name].join(' ')));
}

/** The words that name what they create, or rename something to. */
export function createdWords(statements: Statement[]): string[] {
  const effects = statements.flatMap((statement) => statement.effects);
  return effects.flatMap(({ action, object, newName }) =>
    wordsOf(action === 'create' ? object.name : (newName?.name ?? '')),
  );
}

/** SQL without its comments, layout, letter case and name quotes, which a database may keep as typed. */
export function essence(sql: string): string {
  return sql.replace(
    /('[^']*')|--.*|# ?[a-z].*|\/\*[\s\S]*?\*\/|[\s"`[\]]+|([a-z]+)/gi,
    (_, text, word) => text ?? word?.toLowerCase() ?? '',
  );
}
