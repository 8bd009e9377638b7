import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { execa, type Options } from 'execa';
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
  private readonly child: ChildProcess;
  private readonly input: Writable | null;
  private queue: string[] = [];
  private next = 0;
  private closing = false;

  constructor(target: Endpoint, launch: Launch, relayed: boolean, listeners: Listeners) {
    const secret = launch.secret === undefined ? [] : [unnamedFile(launch.secret)];
    const options = {
      stdio: ['pipe', 'pipe', 'pipe', ...secret],
      env: launch.env,
      buffer: false,
      reject: false,
      cleanup: false,
      forceKillAfterDelay: GRACE_MS,
    } as Options;
    const child = execa(target.command, [...(target.wrapper ?? []), ...launch.args], options);
    for (const descriptor of secret) closeSync(descriptor);
    this.child = child as unknown as ChildProcess;
    const { stdin, stdout, stderr, pid } = this.child;
    stdout?.setEncoding('utf8').on('data', listeners.stdout);
    stderr?.setEncoding('utf8').on('data', listeners.stderr);

    const relay =
      relayed && pid && stdin ? spawn('/bin/sh', ['-c', RELAY], { stdio: ['pipe', stdin, 'ignore'] }) : undefined;
    relay?.on('error', () => this.kill()).on('exit', () => (this.closing ? stdin?.end() : this.kill()));
    this.input = relay?.stdin ?? stdin;
    this.input?.on('error', () => {}).on('drain', () => this.pump());

    // A wrapper may leave a child behind that holds the pipes open.
    let timer: NodeJS.Timeout | undefined;
    this.child.once('exit', () => {
      this.queue = [];
      relay?.stdin?.destroy();
      timer = setTimeout(() => {
        for (const stream of [stdout, stderr]) stream?.push(null);
      }, GRACE_MS);
    });
    this.ended = child.then(({ exitCode, signal, code }) => {
      clearTimeout(timer);
      for (const stream of [stdin, stdout, stderr]) stream?.destroy();
      if (pid === undefined) {
        const missing = code === 'ENOENT';
        return { missing, description: missing ? 'was not found' : `could not be started (${code})` };
      }
      return {
        exitCode,
        missing: false,
        description: signal ? `was killed by ${signal}` : `exited with code ${exitCode}`,
      };
    });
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
    if (this.child.pid !== undefined) this.child.kill();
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

/** A file that has no name by the time it holds the secret, so that not even `kill -9` leaves it on disk. */
function unnamedFile(content: Uint8Array): number {
  const folder = mkdtempSync(join(tmpdir(), 'gomisql-'));
  const descriptor = openSync(join(folder, 'options'), 'wx+', 0o600);
  rmSync(folder, { recursive: true });
  writeSync(descriptor, content, 0, content.length, 0);
  return descriptor;
}
