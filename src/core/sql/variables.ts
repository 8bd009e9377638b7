import type { Syntax } from './syntax.ts';
import { lineAt, TextError } from './text.ts';

/** Text to quote, SQL to put in as it is, or the SQL of each item of a list. */
export type Variables = Record<string, string | { sql: string } | { items: string[] }>;

/** One place where a variable stands. */
export interface Use {
  start: number;
  end: number;
  name: string;
  isName: boolean;
  /** Present if it is all that the parentheses of an IN hold: where that starts and ends. */
  list?: { start: number; end: number; negated: boolean };
}

export const RANGE_VARIABLES = ['batch_first', 'batch_last'];

const VARIABLE_NAME = /^[A-Za-z_]\w*$/;

/** Notes each `:'name'` and `:"name"` that the lexer meets outside strings and comments, and fills them in. */
export class Substitutions {
  readonly uses: Use[] = [];

  constructor(
    private readonly text: string,
    private readonly syntax: Syntax,
  ) {}

  /** For the lexer's `onQuoted`. A colon that follows a value is a cast, a slice or a key's. */
  readonly note = (start: number, end: number): void => {
    const { text } = this;
    if (text[start - 1] !== ':' || !`'"`.includes(text.charAt(start)) || /[\w:'")\]]/.test(text.charAt(start - 2)))
      return;
    const name = text.slice(start + 1, end - 1);
    if (VARIABLE_NAME.test(name))
      this.uses.push({
        start: start - 1,
        end,
        name,
        isName: text[start] === '"',
        list: listAround(text, start - 1, end),
      });
  };

  get names(): string[] {
    return this.uses.map(({ name }) => name);
  }

  /** Line for line the same. Undefined if there is nothing to fill in. Those that are for `later` stay as they are. */
  apply(variables: Variables = {}, later: string[] = []): string | undefined {
    const { text, syntax } = this;
    let result = '';
    let copied = 0;
    const own = new Set([...new Set(this.names)].filter((name) => syntax.setsVariable?.(text, name)));
    for (const { start, end, name, isName, list } of this.uses) {
      if (later.includes(name) || own.has(name)) continue;
      const fail = (message: string, hint?: string): TextError => new TextError(message, lineAt(text, start), hint);
      const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
      const hint = RANGE_VARIABLES.includes(name) ? 'add: -- #Batch: table.key 5000' : `add --set ${name}=...`;
      if (value === undefined) throw fail(`the variable ${name} is not set`, hint);
      const unfit = typeof value === 'object' ? isName : `${value}`.includes('\0') || (isName && !/^.+$/.test(value));
      if (unfit) throw fail(`the value of ${name} cannot be a ${isName ? 'name' : 'string'}`);
      let filled = { start, end, sql: '' };
      if (typeof value !== 'object') filled.sql = (isName ? syntax.identifier : syntax.literal)(`${value}`);
      else if ('sql' in value) filled.sql = value.sql;
      // Anywhere else, its commas would change what the statement says.
      else if (!list) throw fail(`the value of ${name} is a list, which fits only in IN (:'${name}')`);
      else if (value.items.length > 0) filled.sql = value.items.join(', ');
      else filled = { ...list, sql: (syntax.inNothing ?? inNoRows)(list.negated) };
      result += text.slice(copied, filled.start) + filled.sql;
      copied = filled.end;
    }
    return copied === 0 ? undefined : result + text.slice(copied);
  }
}

function listAround(text: string, start: number, end: number): Use['list'] {
  const before = /\b(NOT\s+)?IN\s*\(\s*$/i.exec(text.slice(Math.max(start - 200, 0), start));
  const after = /^\s*\)/.exec(text.slice(end, end + 200));
  if (!before || !after) return undefined;
  return { start: start - before[0].length, end: end + after[0].length, negated: !!before[1] };
}

function inNoRows(negated: boolean): string {
  return `${negated ? 'NOT ' : ''}IN (SELECT NULL FROM (SELECT 1) one WHERE 1 = 0)`;
}
