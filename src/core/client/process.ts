import type { Writable } from 'node:stream';
import type { Ending } from '../system/ending.ts';
import { withUnnamedFile } from '../system/files.ts';
import { type Child, start } from '../system/process.ts';
import type { Endpoint, Launch } from './endpoint.ts';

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
  private readonly child: Child;
  private readonly input: Writable | null;
  private queue: string[] = [];
  private next = 0;
  private closing = false;

  constructor(target: Endpoint, launch: Launch, relayed: boolean, listeners: Listeners) {
    const child = startClient(target, launch);
    child.stdout?.setEncoding('utf8').on('data', listeners.stdout);
    child.stderr?.setEncoding('utf8').on('data', listeners.stderr);
    const relay = relayed ? startRelay(child) : undefined;
    relay?.ended.then(() => (this.closing ? child.stdin?.end() : this.kill()));
    child.onExit(() => {
      this.queue = [];
      // Only closing it would not end the relay while the child of a program holds it open too.
      relay?.stdin?.end();
    });
    this.child = child;
    this.ended = child.ended;
    this.input = relay?.stdin ?? child.stdin;
    this.input?.on('error', () => {}).on('drain', () => this.pump());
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
    this.child.kill();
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

function startClient({ command, wrapper }: Endpoint, { args, env, secret }: Launch): Child {
  return withUnnamedFile(secret, (files) =>
    start(command, [...(wrapper ?? []), ...args], {
      stdio: ['pipe', 'pipe', 'pipe', ...files],
      env,
      graceMs: GRACE_MS,
      ignoresChildren: true,
      needsTerminal: !!wrapper,
    }),
  );
}

function startRelay({ pid, stdin }: Child): Child | undefined {
  return pid && stdin ? start('/bin/sh', ['-c', RELAY], { stdio: ['pipe', stdin, 'ignore'] }) : undefined;
}
