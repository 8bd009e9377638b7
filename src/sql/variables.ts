import type { Syntax } from './syntax.ts';
import { lineAt, TextError } from './text.ts';

/** Text to quote, or SQL to put in as it is. */
export type Variables = Record<string, string | { sql: string }>;

export const RANGE_VARIABLES = ['batch_first', 'batch_last'];

const VARIABLE_NAME = /^[A-Za-z_]\w*$/;

/** Notes each `:'name'` and `:"name"` that the lexer meets outside strings and comments, and fills them in. */
export class Substitutions {
  private readonly found: { start: number; end: number; name: string }[] = [];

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
    if (VARIABLE_NAME.test(name)) this.found.push({ start: start - 1, end, name });
  };

  get names(): string[] {
    return this.found.map(({ name }) => name);
  }

  /** Line for line the same. Undefined if there is nothing to fill in. Those that are for `later` stay as they are. */
  apply(variables: Variables = {}, later: string[] = []): string | undefined {
    const { text, syntax } = this;
    let result = '';
    let copied = 0;
    for (const { start, end, name } of this.found) {
      if (later.includes(name) || syntax.setsVariable?.(text, name)) continue;
      const fail = (message: string, hint?: string): TextError => new TextError(message, lineAt(text, start), hint);
      const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
      const hint = RANGE_VARIABLES.includes(name) ? 'add: -- #Batch: table.key 5000' : `add --set ${name}=...`;
      if (value === undefined) throw fail(`the variable ${name} is not set`, hint);
      const isName = text[start + 1] === '"';
      const unfit = typeof value === 'object' ? isName : `${value}`.includes('\0') || (isName && !/^.+$/.test(value));
      if (unfit) throw fail(`the value of ${name} cannot be a ${isName ? 'name' : 'string'}`);
      result += text.slice(copied, start);
      result += typeof value === 'object' ? value.sql : (isName ? syntax.identifier : syntax.literal)(`${value}`);
      copied = end;
    }
    return copied === 0 ? undefined : result + text.slice(copied);
  }
}
