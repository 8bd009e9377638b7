import type { Session } from '../../core/client/session.ts';
import { resolveTarget } from '../../core/databases/target.ts';
import type { Options } from '../../core/engine/options.ts';
import { GomisqlError, usageError } from '../../core/errors.ts';
import type { Borrow } from '../catalog/values.ts';
import { toolDriverOf } from '../databases/index.ts';
import { Call } from './call.ts';
import { routineFinder } from './folder.ts';
import { commit, objectsIn, withClient } from './run.ts';
import type { Runner, Values } from './signatures.ts';

export interface Transaction {
  run: Runner<[]>;
}

/**
 * Runs several routines on one client, and commits when `work` returns. All is rolled back if it throws, if a routine
 * fails, if the client dies, or after `timeout` seconds.
 */
export async function transaction<T>(work: (t: Transaction) => T | Promise<T>, options: Options = {}): Promise<T> {
  const driver = toolDriverOf(resolveTarget(options));
  const find = routineFinder(options);
  return withClient(options, async (session, borrow) => {
    const queue = new Queue(session, borrow);
    const run = async (name: string, values: Values = {}): Promise<unknown> => {
      const call = new Call(find(name), values, { ...options, timeout: undefined }, driver);
      if (call.queries.every(({ statement }) => statement.fitsTransaction)) return queue.add(call);
      throw usageError(`${name} has a statement that would end the transaction, or that none can hold`);
    };
    const all = async (): Promise<T> => {
      await session.query(driver.transactions.begin, 'begin');
      const result = await work({ run } as Transaction);
      await queue.finish();
      return result;
    };
    const result = await unlessCutOff(all(), queue, options.timeout);
    await commit(session, 'the transaction', driver);
    return result;
  });
}

/** Calls take their turns, since a client has one input. After one has failed, none runs. */
class Queue {
  private last: Promise<unknown> = Promise.resolve();
  private isOpen = true;

  constructor(
    readonly session: Session,
    private readonly borrow: Borrow,
  ) {}

  add(call: Call): Promise<unknown> {
    if (!this.isOpen) throw usageError('this transaction has ended', 'await each call before the function returns');
    this.last = this.last.then(async () => objectsIn(await call.runOn(this.session, this.borrow)));
    return this.last;
  }

  hasFailed(): Promise<boolean> {
    return this.last.then(
      () => false,
      () => true,
    );
  }

  /** Throws the first failure, even if the caller has caught it. */
  async finish(): Promise<void> {
    this.isOpen = false;
    await this.last;
  }
}

async function unlessCutOff<T>(work: Promise<T>, queue: Queue, timeout?: number): Promise<T> {
  const { session } = queue;
  let timer: NodeJS.Timeout | undefined;
  const cutOff = new Promise<never>((_, reject) => {
    const late = new GomisqlError('failed', 'the transaction took longer than the timeout allows, and was rolled back');
    if (timeout) timer = setTimeout(() => reject(late), timeout * 1000);
    const died = new GomisqlError('unknown', 'the client has ended, so the transaction was rolled back');
    // If a call has failed along with it, the function hears of that.
    void session.process.ended.then(async () => (await queue.hasFailed()) || reject(died));
  });
  try {
    return await Promise.race([work, cutOff]);
  } catch (error) {
    const finished = queue.finish().catch(() => {});
    await session.close();
    await finished;
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
