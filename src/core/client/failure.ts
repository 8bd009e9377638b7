import type { Problem } from '../errors.ts';
import type { OtherSession } from './activity.ts';

/** A section, or SQL of our own beside it, went wrong. Whoever ran it says what that means for the migration. */
export class Failure extends Error {
  /** The server answered a statement with an error, so that statement has ended. */
  isAnswer = false;
  /** Whether all was left as it was. Absent unless whoever ran the section can tell. */
  changedNothing?: boolean;
  /** To go on from there will never be possible. */
  isForGood?: boolean;
  /** The sessions that the statement was waiting for. */
  blockers?: OtherSession[];

  constructor(
    /** After `lost`, nobody saw how the statement ended. */
    readonly kind: 'error' | 'lost',
    readonly problem: Problem,
  ) {
    super(problem.message);
  }

  with(facts: Partial<Pick<Failure, 'isAnswer' | 'changedNothing' | 'isForGood' | 'blockers'>>): this {
    return Object.assign(this, facts);
  }
}

/** Waits for the work, and gives its failure if it has one. Any other error is passed on. */
export async function failureOf(work: Promise<unknown>): Promise<Failure | undefined> {
  try {
    await work;
    return undefined;
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}
