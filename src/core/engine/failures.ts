import { inTheWay } from '../client/activity.ts';
import type { Failure } from '../client/failure.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import { listNames, shellWord, shellWords } from '../names.ts';
import { adviceOn } from '../plan/drift.ts';
import { hasProvingVerify } from '../plan/footprints.ts';
import { closure, isRunnable, type Node, namesOf } from '../plan/graph.ts';
import { referencesTo, referenceTo } from '../project/references.ts';
import type { Section } from '../project/section.ts';
import { firstChange } from '../sql/first-change.ts';
import type { Syntax } from '../sql/syntax.ts';
import { lineAt } from '../sql/text.ts';
import type { Action } from './options.ts';
import { PassingVerifys } from './passing-verifys.ts';
import type { Job } from './runner/job.ts';
import type { Task } from './task.ts';

/** What became of a section's work when the run stopped. */
export type Fate = 'rolled back' | 'no change' | 'kept' | 'partial' | 'in doubt';

/** One try of a task. */
export interface Attempt extends Task, Job {
  started: number;
  milliseconds: number;
  fate: Fate;
  /** Its Verify has turned inside the transaction, in a clean session. */
  isProven?: boolean;
  /** What its rollback takes along. */
  caveat?: string;
}

function fateOf({ fate, caveat, action }: Attempt): string {
  if (fate === 'rolled back') return `was rolled back${caveat ? ` (${caveat})` : ''}`;
  if (fate === 'no change') return 'changed nothing';
  if (fate === 'partial') return `may be partly ${action === 'deploy' ? 'applied' : 'reverted'}`;
  return fate === 'kept' ? 'could not be rolled back' : 'its outcome is not known';
}

export const LEAVE_ALONE = 'no Verify may look at what an #Always file changes';

/** A plain `#Supersedes` without `#Once` is the least that works, and seldom the best. */
export function narrowerSupersedes({ name }: Node): string {
  return `or let gomisql retire only the parts concerned, and add #Once: gomisql suggest ${shellWord(name)} --write`;
}

const INVALID_INDEX = 'an index whose CONCURRENTLY failed is still there, and is not valid: drop it first';
const LOOK = 'to see where the database stands, run: gomisql list';

export function interrupted(attempt: Attempt): GomisqlError {
  const { node, action, fate } = attempt;
  const goOn = attempt.section.batch && fate === 'partial' ? adviceOn('paused', node) : undefined;
  const message = `interrupted while ${action}ing ${node.name}; ${fate === 'in doubt' ? '' : 'it '}${fateOf(attempt)}`;
  return new GomisqlError('aborted', message, {
    migration: node.name,
    hint: fate === 'rolled back' ? undefined : (goOn ?? LOOK),
  });
}

export function sectionFailed(attempt: Attempt, failure: Failure, hint?: string): GomisqlError {
  const { node, action, fate, section } = attempt;
  const { kind, problem, blockers } = failure;
  const mayLeaveIndex =
    fate === 'partial' && section.statements.some(({ does }) => does.kind === 'create' && does.isConcurrent);
  const problems = [
    { ...problem, ...(mayLeaveIndex && { hint: INVALID_INDEX }), message: problem.message + inTheWay(blockers, '') },
  ];
  const details = { migration: node.name, problems, hint };
  if (kind === 'error')
    return new GomisqlError('failed', `${node.name} failed to ${action} and ${fateOf(attempt)}`, details);
  if (fate === 'in doubt') {
    const message = `the connection was lost while committing ${node.name}, so the outcome is not known`;
    return new GomisqlError('unknown', message, { ...details, hint: LOOK });
  }
  const outcome = fate === 'partial' ? `the outcome is not known: it ${fateOf(attempt)}` : `it ${fateOf(attempt)}`;
  return new GomisqlError('unknown', `the connection was lost while ${action}ing ${node.name}; ${outcome}`, details);
}

/** `done` says that its section has run for good. */
export function receiptFailed(node: Node, { kind, problem }: Failure, done?: Action): GomisqlError {
  const what = node.receipt
    ? `receipt could not be ${done === 'revert' ? 'removed' : 'written'}`
    : 'note could not be removed';
  const message = done ? `${node.name} was ${done}ed, but its ${what}` : `cannot write the receipt of ${node.name}`;
  const hint = done && `finish with: gomisql ${done === 'deploy' ? 'mark' : 'unmark'} ${shellWord(node.name)}`;
  const problems = [{ ...problem, file: node.file, line: node.once?.line }];
  return new GomisqlError(kind === 'lost' ? 'unknown' : 'failed', message, { migration: node.name, problems, hint });
}

export function lostReceipts(nodes: Node[]): GomisqlError {
  const names = namesOf(nodes);
  return new GomisqlError(
    'failed',
    `the run's work is committed, but it took away the receipt of ${listNames(names)}`,
    {
      hint: `before the next deploy, write it again: gomisql mark ${shellWords(names)}`,
    },
  );
}

export function verdictUnknown(attempt: Attempt, problem: Problem): GomisqlError {
  const { node, action } = attempt;
  const message = `there is no verdict after ${action}ing ${node.name}; it ${fateOf(attempt)}`;
  return new GomisqlError('unknown', message, { migration: node.name, problems: [problem] });
}

export function wrongVerdict(attempt: Attempt, problem?: Problem, hint?: string): GomisqlError {
  const { node, action, fate } = attempt;
  const what = action === 'deploy' ? 'its Verify fails after its Deploy' : 'its Verify still passes after its Revert';
  const kept = fate === 'kept' ? `, and may be partly ${action === 'deploy' ? 'applied' : 'reverted'}` : '';
  return new GomisqlError('failed', `${node.name} failed to ${action}: ${what}; it ${fateOf(attempt)}${kept}`, {
    migration: node.name,
    problems: [problem ?? { file: node.file, message: 'the Revert must undo what the Verify looks for' }],
    hint,
  });
}

export function brokeOthers(attempts: Attempt[], broken: Map<Node, Problem>): GomisqlError {
  const attempt = culpritAmong(attempts, broken);
  const names = namesOf(broken.keys());
  if (!attempt) {
    const last = attempts.at(-1) as Attempt;
    const hint =
      'if a later migration takes that away on purpose, take it out of the Verify; to find which, run: gomisql check';
    const message = `this run broke the Verify of ${listNames(names)}; it ${fateOf(last)}`;
    return new GomisqlError('failed', message, { problems: [...broken.values()], hint });
  }
  const { node, action, fate } = attempt;
  const ancestors = closure([node], 'needs');
  const unlinked = fate === 'kept' && [...broken.keys()].some((other) => !ancestors.has(other));
  const files = listNames([...broken.keys()].map(({ file }) => file));
  const supersede = `if that is meant, take it out of the Verify in ${files}${unlinked ? ' before the next deploy' : ''}
or add to ${node.file}: -- #Supersedes: ${referencesTo(names)}`;
  // It has made what their Verifys want gone.
  const cameEarly = [...broken.keys()].every((other) => !ancestors.has(other) && !hasProvingVerify(other));
  const follow = `if ${listNames(names)} must come after it, add there: -- #Dependencies: ${referenceTo(node.name)}`;
  const again =
    fate === 'kept' && node.once ? `\nand have its receipt say so: gomisql mark ${shellWord(node.name)}` : '';
  const ofChange = `${cameEarly ? `${follow}\n` : ''}${supersede}\n${narrowerSupersedes(node)}${again}`;
  const ofDeploy = node.always ? LEAVE_ALONE : ofChange;
  const hint =
    action === 'revert'
      ? `if ${listNames(names)} needs it, add there: -- #Dependencies: ${referenceTo(node.name)}`
      : ofDeploy;
  const message = `${action}ing ${node.name} broke the Verify of ${listNames(names)}; it ${fateOf(attempt)}`;
  return new GomisqlError('failed', message, { migration: node.name, problems: [...broken.values()], hint });
}

/** The one attempt that can have broken these Verifys, by the names in both. Undefined if several can, or none. */
function culpritAmong(attempts: Attempt[], broken: Map<Node, Problem>): Attempt | undefined {
  const first = attempts.findIndex(({ node }) => broken.has(node));
  const later = attempts.slice(first + 1).filter(({ node }) => !broken.has(node));
  if (later.length <= 1) return later[0] ?? attempts.at(-1);
  const passing = new PassingVerifys();
  for (const node of [...broken.keys()].filter(isRunnable)) passing.add(node);
  const reaching = later.filter(({ section }) => passing.reach.of(section)?.length !== 0);
  return reaching.length === 1 ? reaching[0] : undefined;
}

/** For a section that has failed half way and left no note. */
export function adviceOnPartial({ action }: Attempt, isStillDue: boolean): string {
  if (isStillDue) return 'undo by hand what ran before the error, then try again';
  return `by its Verify the next ${action} may skip it all the same: finish it by hand, or make the Verify stricter`;
}

/** Whether it was the first statement that failed, and so surely changed nothing. */
export function failedAtOnce({ text, line }: Section, syntax: Syntax, failure?: Failure): boolean {
  const change = firstChange(text, syntax);
  const failedLine = (failure?.problem.line ?? 0) - line + 1;
  if (!change || failure?.kind !== 'error' || failedLine < 1) return false;
  const lastLine = lineAt(text, change.end - 1);
  return change.next === undefined || (failedLine <= lastLine && lineAt(text, change.next) > lastLine);
}
