// A command in a hint can be pasted as it stands, and then acts on the one database that the hint was about.

import type { Problem } from '../errors.ts';
import { GomisqlError } from '../errors.ts';
import type { Event } from './options.ts';

/** It follows a colon, and ends its line. */
const COMMAND = /: gomisql (?!init|bundle)[a-z]/;

/** Adds the options to each command in the text that lacks them. */
export function aimed(text: string, options: string[]): string {
  const ending = options.map((option) => ` ${option}`).join('');
  if (!ending || !COMMAND.test(text)) return text;
  return text.replace(/^.*$/gm, (line) => (COMMAND.test(line) && !line.includes(ending) ? line + ending : line));
}

function aimedProblem(problem: Problem, options: string[]): Problem {
  return problem.hint ? { ...problem, hint: aimed(problem.hint, options) } : problem;
}

export function aimedEvent(event: Event, options: string[]): Event {
  return event.type === 'warning' ? { ...event, problem: aimedProblem(event.problem, options) } : event;
}

export function aimedError<T>(error: T, options: string[]): T {
  if (!(error instanceof GomisqlError)) return error;
  const problems = error.problems.map((problem) => aimedProblem(problem, options));
  return Object.assign(error, { problems, hint: error.hint && aimed(error.hint, options) });
}
