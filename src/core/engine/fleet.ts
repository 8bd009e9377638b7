import { setMaxListeners } from 'node:events';
import pMap from 'p-map';
import { parseUrl } from '../databases/target.ts';
import { displayUrl } from '../databases/url.ts';
import { causeOf, GomisqlError, type Problem, usageError } from '../errors.ts';
import { shellWord } from '../names.ts';
import { readInput } from '../project/load.ts';
import { optionsForHints } from './gate.ts';
import { aimedError } from './hints.ts';
import type { Options } from './options.ts';
import { type Project, projectOf } from './workspace.ts';

export interface FleetOptions {
  targets: string[];
  /** How many at a time; 4 by default. */
  parallel?: number;
  /** This many go first, and a failure among them stops the rest. */
  canary?: number;
}

/** With neither a result nor an error, it was not tried. */
export interface TargetOutcome<T> {
  /** Its URL, without its secrets. */
  target: string;
  result?: T;
  error?: GomisqlError;
}

export interface Work<T> {
  /** A command that is given the `project` does not read the files again. */
  run(options: Options, project: Project): Promise<T>;
  /** Whether a result counts against a canary. */
  isBad?(result: T): boolean;
  onOutcome?(outcome: TargetOutcome<T>): void;
}

/** Runs one command on each of many databases, reading the files once. Outcomes come in the order of the targets. */
export async function onEach<T>(options: Options & FleetOptions, work: Work<T>): Promise<TargetOutcome<T>[]> {
  const { targets, parallel = 4, canary = 0, signal } = options;
  if (targets.length === 0) throw usageError('the list of targets is empty');
  if (signal) setMaxListeners(0, signal);
  const outcomes = targets.map((url): TargetOutcome<T> => ({ target: displayUrl(url) }));
  const project = projectOf(options);
  const runOn = async (at: number): Promise<void> => {
    if (signal?.aborted) return;
    const outcome = outcomes[at] as TargetOutcome<T>;
    const hintOptions = [...optionsForHints({ ...options, url: undefined }), `-u ${shellWord(outcome.target)}`];
    try {
      outcome.result = await work.run({ ...options, url: targets[at], hintOptions }, project);
    } catch (error) {
      if (!(error instanceof GomisqlError)) throw error;
      outcome.error = aimedError(error, hintOptions);
    }
    work.onOutcome?.(outcome);
  };
  const places = [...targets.keys()];
  await pMap(places.slice(0, canary), runOn, { concurrency: parallel });
  const sick = outcomes.some(({ error, result }) => error || (result && work.isBad?.(result)));
  if (!sick) await pMap(places.slice(canary), runOn, { concurrency: parallel });
  return outcomes;
}

/** A URL on each line. Empty lines and those that start with `#` are skipped. */
export function readTargets(file: string): string[] {
  const lines = readInput(file)
    .split('\n')
    .map((line) => line.trim());
  const isUrl = (line: string): boolean => line !== '' && line[0] !== '#';
  const problems = lines.flatMap((url, at): Problem[] => {
    try {
      if (isUrl(url)) parseUrl(url);
      return [];
    } catch (error) {
      return [{ file, line: at + 1, message: causeOf(error) }];
    }
  });
  if (problems.length > 0) throw new GomisqlError('usage', `${file} is not a list of URLs`, { problems });
  return [...new Set(lines.filter(isUrl))];
}
