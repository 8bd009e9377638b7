// A command in a hint can be pasted as it stands, and then acts on the one database that the hint was about.

import type { Problem } from '../errors.ts';
import { GomisqlError } from '../errors.ts';
import type { Event } from './options.ts';

/** It follows some words and a colon, and ends its line. */
const COMMAND = /(?<!hint|error|warning): gomisql (?!init|bundle)[a-z]/;

/** Adds the options to each command in the text that lacks them. A variable among them goes in front of it. */
export function aimed(text: string, options: string[]): string {
  if (options.length === 0 || !COMMAND.test(text)) return text;
  const variables = options.filter((option) => !option.startsWith('-'));
  const ending = options.flatMap((option) => (variables.includes(option) ? [] : ` ${option}`)).join('');
  return text.replace(/^.*$/gm, (line) => {
    if (!COMMAND.test(line) || (ending && line.includes(ending))) return line;
    return line.replace(COMMAND, (start) => `: ${[...variables, start.slice(2)].join(' ')}`) + ending;
  });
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
