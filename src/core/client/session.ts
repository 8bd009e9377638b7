import { randomBytes } from 'node:crypto';
import { GomisqlError } from '../errors.ts';
import { countLines } from '../sql/text.ts';
import type { Ending } from '../system/ending.ts';
import type { Endpoint, Launch } from './endpoint.ts';
import type { ClientError, Framing, Notice } from './framing.ts';
import { appendLog, KEPT_OUTPUT, Output, Splitter } from './output.ts';
import { ClientProcess } from './process.ts';
import type { ServerInfo } from './server-info.ts';

export interface Reply {
  /** One for each line on which the script printed the token, then one for the rest. */
  outputs: Output[];
  /** The last of those. */
  output: Output;
  stderr: string;
  errors: ClientError[];
  /** The error that ended the client, or else the first. */
  error?: ClientError;
}

export interface SendOptions {
  /** Go on after errors, where the client can. */
  lenient?: boolean;
  /** How many characters of each output to keep. */
  keep?: number;
  /** The client is ended as soon as it has printed more. */
  mustFit?: boolean;
  /** Seconds. */
  timeout?: number;
  /** Told of the server's messages as they come. */
  onNotice?(notice: Notice): void;
}

export interface SessionHooks {
  /** For the hint, if the client is missing. */
  debianPackage: string;
  debug?(text: string): void;
  /** Stops on the server what a killed client was running. */
  cancel(session: Session): Promise<void>;
}

interface Request {
  outputs: Output[];
  keep: number;
  mustFit?: boolean;
  stderr: string;
  /** How many of the two streams have yet to reach this request's end. */
  waiting: number;
  linesBefore: number;
  onNotice?(notice: Notice): void;
  /** The start of a line that may be a notice. */
  unread: string;
  sentAt: number;
  timer?: NodeJS.Timeout;
  timedOut?: boolean;
  resolve(reply: Reply): void;
}

const END = '.';

/** One client that runs many scripts. Each is followed by a mark, whose echo shows where its output ends. */
export class Session {
  /** Unguessable, so that no row can pass for a mark. */
  readonly token = `gomisql_${randomBytes(12).toString('hex')}_`;
  info: ServerInfo = { id: '', database: '', version: '', bulk: false, backslashes: false };
  /** Whether the client can no longer be made to stop at an error. */
  goesOn = false;
  /** When it last answered. */
  answeredAt = Date.now();
  readonly process: ClientProcess;
  private readonly finished: Promise<void>;
  private readonly mark: string;
  private readonly awaitingStdout: Request[] = [];
  private readonly awaitingStderr: Request[] = [];
  private stderr = '';
  private lines = 0;
  private ending?: Ending;
  private cancelled?: Promise<void>;
  private hasQuit = false;

  constructor(
    readonly target: Endpoint,
    readonly framing: Framing,
    launch: Launch,
    writes: boolean,
    private readonly hooks: SessionHooks,
  ) {
    this.mark = framing.mark(this.token.slice(0, 4), this.token.slice(4) + END);
    const stdout = new Splitter(
      this.token,
      (text) => this.onStdout(text),
      (note) => this.onStdoutToken(note),
    );
    const stderr = new Splitter(
      this.token,
      (text) => this.onStderr(text),
      (note) => note === END && this.onStderrMark(),
    );
    hooks.debug?.(
      target.secrets.mask(`starting ${[target.command, ...(target.wrapper ?? []), ...launch.args].join(' ')}`),
    );
    this.process = new ClientProcess(target, launch, writes, {
      stdout: (chunk) => stdout.push(chunk),
      stderr: (chunk) => stderr.push(chunk),
    });
    this.finished = this.process.ended.then(async (ending) => {
      stdout.flush();
      stderr.flush();
      await this.cancelled;
      this.onEnd(ending);
    });
  }

  get alive(): boolean {
    return !this.ending && !this.cancelled && !this.hasQuit;
  }

  /** Never rejects. Scripts end in a newline, and may be sent without waiting for earlier ones. */
  send(script: string | string[], options: SendOptions = {}): Promise<Reply> {
    const { lenient, keep = KEPT_OUTPUT, mustFit, timeout, onNotice } = options;
    if (lenient && this.framing.lenient?.forGood) this.goesOn = true;
    const toggles = lenient ? this.framing.lenient : onNotice && this.framing.notices;
    const body = typeof script === 'string' ? [script] : script;
    const parts = [toggles?.on ?? '', ...body, toggles?.off ?? '', this.mark];
    const linesBefore = this.lines + countLines(toggles?.on ?? '');
    for (const part of parts) this.lines += countLines(part);
    this.hooks.debug?.(this.target.secrets.maskSql(`>>> ${body.join('').trim()}`));

    return new Promise((resolve) => {
      const waiting = this.framing.lenient ? 2 : 1;
      const request: Request = {
        outputs: [new Output(keep)],
        keep,
        mustFit,
        stderr: '',
        waiting,
        linesBefore,
        onNotice,
        unread: '',
        sentAt: Date.now(),
        resolve,
      };
      if (this.ending) return this.settle(request, this.lost(this.ending));
      this.awaitingStdout.push(request);
      if (waiting === 2) this.awaitingStderr.push(request);
      if (timeout) {
        request.timer = setTimeout(() => {
          request.timedOut = true;
          this.interrupt();
        }, timeout * 1000);
      }
      this.process.write(parts);
    });
  }

  /** For our own SQL: its output, or an error that says what we were doing. */
  async query(sql: string, purpose: string, options?: SendOptions): Promise<string> {
    const { error, output } = await this.send(sql, { keep: Number.POSITIVE_INFINITY, ...options });
    if (error) throw new GomisqlError('unknown', `cannot ${purpose}: ${error.message}`, { hint: error.hint });
    return output.text.trim();
  }

  /** Ends the client, and what it is running on the server. */
  interrupt(): Promise<void> {
    if (!this.ending && !this.cancelled) {
      const busy = this.awaitingStdout.length > 0;
      this.process.kill();
      this.cancelled = busy ? this.process.ended.then(() => this.hooks.cancel(this)) : Promise.resolve();
    }
    return this.finished;
  }

  /** An open transaction is rolled back. */
  async close(): Promise<void> {
    if (this.awaitingStdout.length > 0) return this.interrupt();
    if (this.alive) this.process.write([this.framing.quit]);
    this.hasQuit = true;
    await this.process.stop();
    await this.finished;
  }

  private onStdout(text: string): void {
    const request = this.awaitingStdout[0];
    request?.outputs.at(-1)?.add(text);
    if (request?.mustFit && request.outputs.at(-1)?.truncated) void this.interrupt();
    if (this.framing.notices?.stream === 'stdout') this.readNotices(request, text);
  }

  private onStderr(text: string): void {
    this.stderr = appendLog(this.stderr, text);
    if (this.framing.notices?.stream === 'stderr') this.readNotices(this.awaitingStderr[0], text);
    if (this.framing.lenient?.lost?.test(this.stderr.slice(-text.length - 100))) this.process.kill();
  }

  private readNotices(request: Request | undefined, text: string): void {
    if (!request?.onNotice) return;
    const lines = request.unread + text;
    const end = lines.lastIndexOf('\n') + 1;
    request.unread = lines.slice(end, end + KEPT_OUTPUT);
    for (const { severity, message } of this.framing.notices?.read(lines.slice(0, end)) ?? [])
      request.onNotice({ severity, message: this.target.secrets.mask(message) });
  }

  private withoutNoise(stderr: string): string {
    return this.framing.noise ? stderr.replace(this.framing.noise, '') : stderr;
  }

  private onStdoutToken(note: string): void {
    const request = this.awaitingStdout[0];
    const output = request?.outputs.at(-1);
    if (!request || !output) return;
    if (note === END) this.arrive(this.awaitingStdout);
    else {
      output.note = note;
      request.outputs.push(new Output(request.keep));
    }
  }

  private onStderrMark(): void {
    if (this.awaitingStderr[0]) this.awaitingStderr[0].stderr = this.stderr;
    this.stderr = '';
    this.arrive(this.awaitingStderr);
  }

  private arrive(queue: Request[]): void {
    const request = queue.shift();
    if (request && --request.waiting === 0) this.settle(request);
  }

  private onEnd(ending: Ending): void {
    this.ending = ending;
    const open = new Set([...this.awaitingStdout.splice(0), ...this.awaitingStderr.splice(0)]);
    for (const request of [...open].sort((a, b) => a.linesBefore - b.linesBefore)) {
      request.stderr += this.stderr;
      this.stderr = '';
      this.settle(request, this.lost(ending, request.stderr));
    }
  }

  private lost({ description, startError }: Ending, stderr = ''): ClientError {
    const { command, wrapper } = this.target;
    const said = this.withoutNoise(stderr).trim().slice(-2000);
    const hint = `install it (on Debian: apt-get install ${this.hooks.debianPackage}), or name another with -b`;
    return {
      kind: 'lost',
      message: `${command} ${description}${said && `: ${said}`}`,
      hint: startError === 'ENOENT' && !wrapper ? hint : undefined,
    };
  }

  private settle(request: Request, lost?: ClientError): void {
    clearTimeout(request.timer);
    const { outputs, linesBefore, timedOut } = request;
    this.answeredAt = Date.now();
    const { secrets } = this.target;
    const stderr = this.withoutNoise(secrets.mask(request.stderr));
    for (const output of outputs) output.failure &&= secrets.mask(output.failure);
    const errors = request.stderr ? this.framing.readErrors(request.stderr) : [];
    // A client that was killed did not end because of what it last complained about.
    if (lost && (errors.length === 0 || !this.ending?.exitCode)) errors.push(lost);
    if (timedOut) errors.push({ kind: 'timeout', message: 'it took longer than --timeout allows' });
    for (const error of errors) {
      error.message = secrets.mask(error.message);
      if (error.line !== undefined) error.line -= linesBefore;
    }
    this.hooks.debug?.(
      secrets.maskSql(
        `<<< (${Date.now() - request.sentAt} ms) ${outputs.map(({ text, note }) => text + note).join('')}${stderr}`.trim(),
      ),
    );
    const output = outputs.at(-1) ?? new Output(0);
    request.resolve({ outputs, output, stderr, errors, error: lost || timedOut ? errors.at(-1) : errors[0] });
  }
}
