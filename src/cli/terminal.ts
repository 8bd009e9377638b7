import { writeSync } from 'node:fs';
import type { GomisqlError, Problem } from '../core/errors.ts';
import { listNames } from '../core/names.ts';

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };
const MOST_PROBLEMS = 50;

export type Colour = keyof typeof COLOURS;

/** Results go to stdout and all else to stderr; colour and progress only to a terminal. */
export class Terminal {
  private progress = '';
  private readonly guarded = new Set<NodeJS.WriteStream>();

  get interactive(): boolean {
    return !!process.stderr.isTTY && !!process.stdin.isTTY;
  }

  result(text: string): void {
    this.write(process.stdout, text);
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
    this.result(JSON.stringify(value));
  }

  note(text: string): void {
    this.write(process.stderr, text);
  }

  paint(colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string {
    const plain = !stream.isTTY || process.env.NO_COLOR || process.env.TERM === 'dumb';
    return plain ? text : `\x1b[${COLOURS[colour]}m${text}\x1b[0m`;
  }

  /** A line at the bottom that the next one replaces. */
  showProgress(text: string): void {
    const { stderr } = process;
    if (!stderr.isTTY || process.env.TERM === 'dumb' || (!text && !this.progress)) return;
    this.progress = text.slice(0, (stderr.columns || 80) - 1);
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
    this.note(lines.join('\n'));
  }

  /** Undefined at the end of input. Reads in the terminal's own line mode, so Ctrl-C stays a signal. */
  async ask(question: string, signal?: AbortSignal): Promise<string | undefined> {
    const { createInterface } = await import('node:readline');
    this.send(process.stderr, question);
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
    if (!this.guarded.has(stream)) this.guarded.add(stream.on('error', noteLostOutput));
    if (!stream.destroyed) stream.write(text);
  }

  private write(stream: NodeJS.WriteStream, text: string): void {
    const { progress } = this;
    this.showProgress('');
    this.send(stream, text.endsWith('\n') ? text : `${text}\n`);
    this.showProgress(progress);
  }
}

/** Output that was lost, to a full disk say, must not end in exit code 0. */
function noteLostOutput({ code }: NodeJS.ErrnoException): void {
  if (code !== 'EPIPE')
    process.once('exit', () => {
      process.exitCode ||= 1;
    });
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
