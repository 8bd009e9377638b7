const FAIL = '#FAIL';
/** How many characters of an output are kept, unless more are asked for. */
export const KEPT_OUTPUT = 64 * 1024;

/** The rows of one section. All are searched for `#FAIL`, and only the first are kept. */
export class Output {
  text = '';
  /** The first row that holds `#FAIL`. */
  failure?: string;
  /** What followed the token on the line that ended this output. */
  note = '';
  truncated = false;
  private tail = '';

  constructor(private readonly limit: number) {}

  add(chunk: string): void {
    if (this.failure === undefined) {
      const joined = this.tail + chunk;
      const at = joined.indexOf(FAIL);
      if (at !== -1) {
        const start = Math.max(joined.lastIndexOf('\n', at) + 1, at - 200);
        this.failure = joined.slice(start, at + 200).split('\n')[0];
      }
      this.tail = joined.slice(-200);
    }
    const room = this.limit - this.text.length;
    this.truncated ||= chunk.length > room;
    if (room > 0) this.text += chunk.slice(0, room);
  }
}

/** Cuts a stream at each line that ends in a token and a note, wherever the chunks happen to break. */
export class Splitter {
  private carry = '';

  constructor(
    private readonly token: string,
    private readonly onText: (text: string) => void,
    private readonly onToken: (note: string) => void,
  ) {}

  push(chunk: string): void {
    const text = this.carry + chunk;
    let from = 0;
    for (;;) {
      const at = text.indexOf(this.token, from);
      const end = at === -1 ? -1 : text.indexOf('\n', at);
      const safe = at === -1 ? Math.max(from, text.length - this.token.length, text.lastIndexOf('\n') + 1) : at;
      if (safe > from) this.onText(text.slice(from, safe));
      if (end === -1) {
        this.carry = text.slice(safe);
        return;
      }
      this.onToken(text.slice(at + this.token.length, end).trim());
      from = end + 1;
    }
  }

  flush(): void {
    if (this.carry) this.onText(this.carry);
    this.carry = '';
  }
}

/** Adds to a log that keeps its start and its end, where the first and the last error are. */
export function appendLog(log: string, chunk: string): string {
  const half = 2 * 1024 * 1024;
  const joined = log + chunk;
  return joined.length > 4 * half ? `${joined.slice(0, half)}\n...\n${joined.slice(-half)}` : joined;
}
