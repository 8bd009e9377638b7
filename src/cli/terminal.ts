import { writeSync } from 'node:fs';
import { aimed } from '../core/engine/hints.ts';
import { causeOf, GomisqlError, type Problem } from '../core/errors.ts';
import { listNames } from '../core/names.ts';
import { appendWhole, isRegularFile } from '../core/system/files.ts';

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };
const MOST_PROBLEMS = 50;
/** A hint stays whole, since its command may be pasted. */
const LONG_LINE = /^(?! *hint: )(.{5000}).+/gm;

/** Stands for the start of our own escape codes until the text has been freed of all others. */
const ESCAPE = `~${Math.random().toString(36).slice(2)}~`;
const CONTROL = /\r(?!\n)|[^\P{Cc}\n\t\r]/gu;
const PASSWORD_IN_URL = /(?<=:\/\/[^\s:@/]{0,200}:)[^\s/]{1,500}(?=@)/g;

export type Colour = keyof typeof COLOURS;

/** Results go to stdout and all else to stderr; colour and progress only to a terminal. */
export class Terminal {
  /** What a command in a hint needs to come to the same database. */
  hintOptions: string[] = [];
  private progress = '';
  private hasLostOutput = false;
  private readonly guarded = new Set<NodeJS.WriteStream>();

  get interactive(): boolean {
    return !!process.stderr.isTTY && !!process.stdin.isTTY;
  }

  result(text: string): void {
    this.write(process.stdout, harmless(text.replace(/^ *hint: .*/gm, (line) => aimed(line, this.hintOptions))));
  }

  /** Text for a file or a program, to which nothing may be done. A part of it would pass for the whole. */
  product(text: string): void {
    const { stdout } = process;
    const whole = text.endsWith('\n') ? text : `${text}\n`;
    if (isRegularFile(1)) appendWhole(1, whole);
    else this.write(stdout, stdout.isTTY ? harmless(whole) : whole);
  }

  /** For a run that prints one short line, which is done before Node would have set up its streams. */
  onlyLine(text: string): void {
    try {
      writeSync(1, `${text}\n`);
    } catch {
      this.result(text);
    }
  }

  json(value: unknown): void {
    const escaped = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
    this.product(JSON.stringify(value).replace(/\p{Cc}/gu, escaped));
  }

  note(text: string): void {
    this.write(process.stderr, harmless(withoutPasswords(aimed(text, this.hintOptions))));
  }

  paint(colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string {
    const plain = !stream.isTTY || process.env.NO_COLOR || process.env.TERM === 'dumb';
    return plain ? text : `${ESCAPE}${COLOURS[colour]}m${text}${ESCAPE}0m`;
  }

  /** A line at the bottom that the next one replaces. */
  showProgress(text: string): void {
    const { stderr } = process;
    if (!stderr.isTTY || process.env.TERM === 'dumb' || (!text && !this.progress)) return;
    this.progress = harmless(text).slice(0, (stderr.columns || 80) - 1);
    this.send(stderr, `\r\x1b[K${this.progress}`);
  }

  warn({ hint, ...problem }: Problem): void {
    const lines = [`${this.paint('yellow', 'warning', process.stderr)}: ${problem.message}`, ...place(problem)];
    this.note([lines.join('\n  '), ...hints(hint, '  ')].join('\n'));
  }

  fail({ message, problems, hint, deployed, reverted }: GomisqlError): void {
    this.showProgress('');
    const lines = [`${this.paint('red', 'error', process.stderr)}: ${message}`];
    for (const [index, problem] of problems.slice(0, MOST_PROBLEMS).entries()) {
      if (index > 0) lines.push('');
      lines.push(describe(problem));
    }
    if (problems.length > MOST_PROBLEMS) lines.push(`  and ${problems.length - MOST_PROBLEMS} more`);
    lines.push(...hints(hint, ''));
    if (reverted.length > 0) lines.push(`reverted before the run stopped: ${listNames(reverted)}`);
    if (deployed.length > 0) lines.push(`deployed before the run stopped: ${listNames(deployed)}`);
    this.note(lines.join('\n').replace(LONG_LINE, '$1...'));
  }

  /** Undefined at the end of input. Reads in the terminal's own line mode, so Ctrl-C stays a signal. */
  async ask(question: string, signal?: AbortSignal): Promise<string | undefined> {
    const { createInterface } = await import('node:readline');
    this.send(process.stderr, harmless(question));
    const reader = createInterface({ input: process.stdin, terminal: false, signal });
    const answer = await new Promise<string | undefined>((resolve) =>
      reader.once('line', resolve).once('close', resolve),
    );
    reader.close();
    if (answer === undefined) this.note('');
    return answer?.trim();
  }

  async confirm(question: string, signal?: AbortSignal): Promise<boolean> {
    return /^y(?:es)?$/i.test((await this.ask(`${question} [y/N] `, signal)) ?? '');
  }

  /** A reader that has gone (`| head`) must not stop a run half way. */
  private send(stream: NodeJS.WriteStream, text: string): void {
    if (!this.guarded.has(stream)) this.guarded.add(stream.on('error', this.noteLostOutput));
    try {
      // Node takes a write to a file for done when a part of it is.
      if (stream === process.stdout && isRegularFile(1)) appendWhole(1, text);
      else if (!stream.destroyed) stream.write(text);
    } catch (error) {
      this.noteLostOutput(error as Error);
    }
  }

  /** Output that was lost, to a full disk say, must not end in exit code 0. */
  private readonly noteLostOutput = (error: NodeJS.ErrnoException): void => {
    if (error.code === 'EPIPE' || this.hasLostOutput) return;
    this.hasLostOutput = true;
    this.note(`error: ${error instanceof GomisqlError ? error.message : `cannot write the output: ${causeOf(error)}`}`);
    process.once('exit', () => {
      process.exitCode ||= 1;
    });
  };

  private write(stream: NodeJS.WriteStream, text: string): void {
    const { progress } = this;
    this.showProgress('');
    this.send(stream, text.endsWith('\n') ? text : `${text}\n`);
    this.showProgress(progress);
  }
}

/** What a row, a name or a server says must not steer the terminal. */
function harmless(text: string): string {
  return text
    .replace(CONTROL, (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`)
    .replaceAll(ESCAPE, '\x1b[');
}

/** A message may quote a URL that was typed in the wrong place. */
export function withoutPasswords(text: string): string {
  return text.replace(PASSWORD_IN_URL, '***');
}

/** Where, what, and what to do. */
export function describe(problem: Problem): string {
  const lines = [...place(problem), ...problem.message.split('\n')].map((line) => `  ${line}`);
  return [...lines, ...hints(problem.hint, '  ')].join('\n');
}

function place({ file, line, source }: Problem): string[] {
  if (!file) return [];
  return [line ? `${file}:${line}` : file, ...(line && source ? [`${line} | ${source}`] : [])];
}

export function hints(hint: string | undefined, indent: string): string[] {
  return hint?.split('\n').map((line) => `${indent}hint: ${line}`) ?? [];
}
