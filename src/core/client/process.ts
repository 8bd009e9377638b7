import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import type { Endpoint, Launch } from './endpoint.ts';

export interface Ending {
  exitCode?: number;
  /** How it ended, as the end of a sentence that starts with the command's name. */
  description: string;
  missing: boolean;
}

export interface Listeners {
  stdout(chunk: string): void;
  stderr(chunk: string): void;
}

/**
 * At the end of its input a client runs whatever it holds, even half of a DELETE. So writers are fed through this
 * relay: if we die, it ends the input with text that is an error in any statement, string, comment or COPY.
 */
const RELAY = String.raw`trap '' INT TERM HUP; cat; printf ' \377*/)(\n*/)(\n'`;
const SLICE = 256 * 1024;
const GRACE_MS = 2000;

/** A running client: input with backpressure, output as text, and how it ended. */
export class ClientProcess {
  readonly ended: Promise<Ending>;
  private child?: ChildProcess;
  private input?: Writable | null;
  private queue: string[] = [];
  private next = 0;
  private closing = false;

  constructor(target: Endpoint, launch: Launch, relayed: boolean, listeners: Listeners) {
    this.ended = this.run(start(target, launch), relayed, listeners);
  }

  /** Its input, which keeps it alive while anyone holds that open. Untyped, so that the library's types need none of Node's. */
  get lifeline(): unknown {
    return this.input;
  }

  write(parts: string[]): void {
    const size = parts.reduce((sum, part) => sum + part.length, 0);
    if (size <= SLICE) this.queue.push(parts.join(''));
    else for (const part of parts) this.enqueueSlices(part);
    this.pump();
  }

  /** Closes the input once all of it is written. */
  finish(): void {
    this.closing = true;
    this.pump();
  }

  /** Gives the client a moment to leave by itself. */
  async stop(): Promise<void> {
    this.finish();
    const timer = setTimeout(() => this.kill(), 5 * GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  kill(): void {
    this.queue = [];
    const { child } = this;
    if (child?.kill()) setTimeout(() => child.kill('SIGKILL'), GRACE_MS).unref();
  }

  private async run(child: ChildProcess | Error, relayed: boolean, listeners: Listeners): Promise<Ending> {
    if (child instanceof Error) return notStarted(child);
    if (child.pid === undefined) return notStarted((await once(child, 'error'))[0]);
    this.child = child.on('error', () => {});
    const { stdin, stdout, stderr } = child;
    stdout?.setEncoding('utf8').on('data', listeners.stdout);
    stderr?.setEncoding('utf8').on('data', listeners.stderr);
    const relay = relayed ? spawn('/bin/sh', ['-c', RELAY], { stdio: ['pipe', stdin, 'ignore'] }) : undefined;
    relay?.on('error', () => this.kill()).on('exit', () => (this.closing ? stdin?.end() : this.kill()));
    this.input = relay?.stdin ?? stdin;
    for (const stream of [stdin, stdout, stderr, relay?.stdin]) stream?.on('error', () => {});
    this.input?.on('drain', () => this.pump());

    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve) => {
      child.once('close', resolve).once('exit', () => {
        this.queue = [];
        relay?.stdin?.destroy();
        // A wrapper may leave a child behind that holds the pipes open.
        timer = setTimeout(resolve, GRACE_MS);
      });
    });
    clearTimeout(timer);
    for (const stream of [stdin, stdout, stderr]) stream?.destroy();
    const { exitCode, signalCode } = child;
    const description = signalCode ? `was killed by ${signalCode}` : `exited with code ${exitCode}`;
    return { exitCode: exitCode ?? undefined, missing: false, description };
  }

  private enqueueSlices(text: string): void {
    for (let at = 0; at < text.length; ) {
      const splitsPair = (text.charCodeAt(at + SLICE) & 0xfc00) === 0xdc00;
      const end = at + SLICE + (splitsPair ? 1 : 0);
      this.queue.push(text.slice(at, end));
      at = end;
    }
  }

  private pump(): void {
    const { input } = this;
    if (!input?.writable) return;
    while (this.next < this.queue.length && !input.writableNeedDrain) input.write(this.queue[this.next++]);
    if (this.next < this.queue.length) return;
    this.queue = [];
    this.next = 0;
    if (this.closing) input.end();
  }
}

/** Not with execa, which takes longer to load than a client takes to start. */
function start({ command, wrapper = [] }: Endpoint, { args, env, secret }: Launch): ChildProcess | Error {
  const files = secret === undefined ? [] : [unnamedFile(secret)];
  try {
    return spawn(command, [...wrapper, ...args], {
      stdio: ['pipe', 'pipe', 'pipe', ...files],
      env: { ...process.env, ...env },
    });
  } catch (error) {
    return error as Error;
  } finally {
    for (const descriptor of files) closeSync(descriptor);
  }
}

function notStarted({ code }: NodeJS.ErrnoException): Ending {
  const missing = code === 'ENOENT';
  return { missing, description: missing ? 'was not found' : `could not be started (${code})` };
}

/** A file that has no name by the time it holds the secret, so that not even `kill -9` leaves it on disk. */
function unnamedFile(content: Uint8Array): number {
  const folder = mkdtempSync(join(tmpdir(), 'gomisql-'));
  const descriptor = openSync(join(folder, 'options'), 'wx+', 0o600);
  rmSync(folder, { recursive: true });
  writeSync(descriptor, content, 0, content.length, 0);
  return descriptor;
}
