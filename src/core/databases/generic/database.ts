import type { Database, LiveWriter, Settings } from '../../client/database.ts';
import type { Endpoint } from '../../client/endpoint.ts';
import { Failure } from '../../client/failure.ts';
import { printedFail } from '../../client/locate.ts';
import { appendLog, KEPT_OUTPUT, Output } from '../../client/output.ts';
import { ClientProcess } from '../../client/process.ts';
import type { VerdictWithOutput } from '../../client/verify.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import type { Verdict } from '../../plan/survey.ts';
import type { Section } from '../../project/section.ts';
import { piecesOf } from '../../sql/lexer.ts';

interface Outcome {
  failure?: Failure;
  printed: string;
  stdout: string;
  /** The first line of its output that holds `#FAIL`. */
  failLine?: string;
}

/** The shell's codes for a command that could not be run or was killed, and ssh's for a connection that failed. */
const FIRST_ABNORMAL_EXIT = 126;

/** Neither gives a row with #FAIL in it, so that can only come back as a header or an echo. */
const NO_FAILING_ROW = "SELECT CASE WHEN 1=0 THEN '#FAIL' END;\nSELECT '#FAIL' WHERE 1=0;\n";
/** The sum is printed only by a client that goes on after the error. */
const NONSENSE = 'THIS IS NOT SQL;\nSELECT 70000 + 4321;\n';
const QUOTED_FAIL = /'[^'\n]*#FAIL/;

/** A client of unknown dialect: a process for each section, no transactions of ours, and no lock. */
export class PlainDatabase implements Database, LiveWriter {
  readonly inTransaction = false;
  readonly allowsBulk = false;
  readonly promisesRollback = false;
  private probe?: Promise<Outcome>;
  private afterNonsense?: Promise<Outcome>;

  constructor(
    private readonly target: Endpoint,
    private readonly settings: Settings,
  ) {}

  async verify(sections: Section[]): Promise<Verdict[]> {
    const verdicts: Verdict[] = [];
    for (const section of sections) verdicts.push(await this.verifyAlone(section));
    return verdicts;
  }

  async verifyAlone(section: Section): Promise<VerdictWithOutput> {
    await this.requireStrict();
    const { failure, printed: output, failLine } = await this.execute(section);
    if (!failure) return { result: 'passes', output };
    await this.reach();
    if (failLine !== undefined) await this.requireRow(failLine);
    return { result: failure.kind === 'lost' ? 'unknown' : 'fails', problem: failure.problem, output };
  }

  async reach(): Promise<void> {
    const { failure } = await this.execute();
    if (!failure) return;
    const hint = 'check -b and -a; a script that runs psql, mysql or sqlite3 also needs --dialect';
    throw new GomisqlError('unknown', `cannot reach the database: ${failure.problem.message}`, { hint });
  }

  async send(section: Section): Promise<void> {
    const [, second] = piecesOf(section.text, this.target.syntax);
    await this.requireStrict(!!second);
    const { failure } = await this.execute(section);
    if (failure) throw failure;
  }

  /** Its exit code is all that tells of an error, and nothing of ours can stop it at one. */
  private async requireStrict(mustStop = false): Promise<void> {
    this.afterNonsense ??= this.execute({ file: '', line: 1, script: [NONSENSE] });
    const { failure, stdout } = await this.afterNonsense;
    if (failure && !(mustStop && stdout.includes('74321'))) return;
    const fault = failure ? 'goes on after an error' : 'exits with 0 after an error';
    const hints = [
      'make it stop at the first error: -a "-noheader -list -bail" for sqlite3, -a "-Atq -v ON_ERROR_STOP=1" for psql',
      'if it hands its arguments to a client that gomisql knows, name that with --dialect',
    ];
    throw usageError(`${this.target.command} ${fault}, so work could be left undone`, hints.join('\n'));
  }

  /** Refuses if the client shows SQL in its output, and this line may be such a showing and not a row. */
  private async requireRow(failLine: string): Promise<void> {
    this.probe ??= this.execute({ file: '', line: 1, script: [NO_FAILING_ROW] });
    const shown = (await this.probe).stdout.split('\n').filter((line) => line.includes('#FAIL'));
    const showsWithQuotes = shown.every((line) => QUOTED_FAIL.test(line));
    if (shown.length === 0 || (showsWithQuotes && !QUOTED_FAIL.test(failLine))) return;
    throw usageError(
      `${this.target.command} prints #FAIL in a column's header or an echo, so a Verify would fail whatever is deployed`,
      'make it print rows alone: -a "-noheader -list -bail" for sqlite3, -a -Atq for psql, -a -BN for mysql',
    );
  }

  private async execute(section?: Pick<Section, 'file' | 'line' | 'script'>): Promise<Outcome> {
    const { target } = this;
    const { init, timeout, signal, debug } = this.settings;
    if (signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const script = [...(init?.script ?? []), ...(section?.script ?? [])];
    const output = new Output(KEPT_OUTPUT);
    let stderr = '';
    debug?.(target.secrets.maskSql(`>>> ${script.join('').trim()}`));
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
    stderr = target.secrets.mask(stderr);
    const said = target.secrets.mask(output.text) + stderr;
    debug?.(target.secrets.maskSql(`<<< (${description}) ${said}`.trim()));

    if (exitCode === 0 && !stopped) {
      const problem =
        section && output.failure !== undefined && printedFail(section, target.secrets.mask(output.failure));
      return {
        printed: said,
        stdout: output.text,
        failLine: output.failure,
        failure: problem ? new Failure('error', problem) : undefined,
      };
    }
    const kind = stopped || exitCode === undefined || exitCode >= FIRST_ABNORMAL_EXIT ? 'lost' : 'error';
    const complaint = stderr.trim().slice(-2000);
    return {
      printed: said,
      stdout: output.text,
      failure: new Failure(kind, {
        file: section?.file,
        message: `${target.command} ${description}${complaint && `: ${complaint}`}`,
      }),
    };
  }

  writer = (): LiveWriter => this;
  isEmpty = async (): Promise<boolean> => false;
  isLockedByOther = async (): Promise<boolean> => false;
  canVerifyInside = (): boolean => true;
  blindSpots = async (): Promise<string[]> => [];
  query = async (): Promise<string> => '';
  endSection = nothing;
  tidy = nothing;
  session = nothing;
  makeWay = nothing;
  warmUp = nothing;
  lock = nothing;
  checkLock = nothing;
  begin = nothing;
  commit = nothing;
  rollBack = nothing;
  close = nothing;
}

async function nothing(): Promise<undefined> {}
