import { GomisqlError } from '../errors.ts';
import type { Section } from '../migration/section.ts';
import type { Verdict } from '../plan/states.ts';
import type { Database, Failure, Settings, Writer } from './database.ts';
import { printedFail } from './locate.ts';
import { appendLog, Output } from './output.ts';
import { ClientProcess } from './process.ts';
import { KEPT_OUTPUT } from './session.ts';
import type { Target } from './target.ts';
import type { Testimony } from './verify.ts';

interface Outcome {
  failure?: Failure;
  words: string;
}

/** The shell's codes for a command that could not be run or was killed, and ssh's for a connection that failed. */
const FIRST_ABNORMAL_EXIT = 126;

/** A client of unknown dialect: a process for each section, no transactions of ours, and no lock. */
export class PlainDatabase implements Database, Writer {
  readonly inTransaction = false;
  readonly allowsBulk = false;

  constructor(
    private readonly target: Target,
    private readonly settings: Settings,
  ) {}

  async verify(sections: Section[]): Promise<Verdict[]> {
    const verdicts: Verdict[] = [];
    for (const section of sections) verdicts.push(await this.testify(section));
    return verdicts;
  }

  async testify(section: Section): Promise<Testimony> {
    const { failure, words } = await this.execute(section);
    if (!failure) return { result: 'passes', words };
    await this.reach();
    return { result: failure.kind === 'lost' ? 'unknown' : 'fails', problem: failure.problem, words };
  }

  async reach(): Promise<void> {
    const { failure } = await this.execute();
    if (!failure) return;
    const hint = 'check -b and -a; a wrapped psql, mysql or sqlite3 also needs --dialect';
    throw new GomisqlError('unknown', `cannot reach the database: ${failure.problem.message}`, { hint });
  }

  async run(section: Section): Promise<Failure | undefined> {
    return (await this.execute(section)).failure;
  }

  private async execute(section?: Section): Promise<Outcome> {
    const { target } = this;
    const { init, timeout, signal, debug } = this.settings;
    if (signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const script = [...(init?.script ?? []), ...(section?.script ?? [])];
    const output = new Output(KEPT_OUTPUT);
    let stderr = '';
    debug?.(`>>> ${script.join('').trim()}`);
    const client = new ClientProcess(target, { args: target.args }, false, {
      stdout: (chunk) => output.add(chunk),
      stderr: (chunk) => {
        stderr = appendLog(stderr, chunk);
      },
    });
    let stopped = false;
    const stop = (): void => {
      stopped = true;
      client.kill();
    };
    const timer = timeout ? setTimeout(stop, timeout * 1000) : undefined;
    signal?.addEventListener('abort', stop);
    client.write(script);
    client.finish();
    const { exitCode, description } = await client.ended;
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
    const words = output.text + stderr;
    debug?.(`<<< (${description}) ${words}`.trim());

    if (exitCode === 0 && !stopped) {
      const printed = section && output.failure !== undefined && printedFail(section, output.failure);
      return { words, failure: printed ? { kind: 'error', problem: printed } : undefined };
    }
    const kind = stopped || exitCode === undefined || exitCode >= FIRST_ABNORMAL_EXIT ? 'lost' : 'error';
    const said = stderr.trim().slice(-2000);
    return {
      words,
      failure: {
        kind,
        problem: { file: section?.file, message: `${target.command} ${description}${said && `: ${said}`}` },
      },
    };
  }

  writer = (): Writer => this;
  isEmpty = async (): Promise<boolean> => false;
  rehearse = async (): Promise<boolean> => false;
  blindSpots = async (): Promise<string[]> => [];
  warmUp = nothing;
  lock = nothing;
  checkLock = nothing;
  begin = nothing;
  commit = nothing;
  rollBack = nothing;
  close = nothing;
}

async function nothing(): Promise<undefined> {}
