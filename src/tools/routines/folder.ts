import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { resolveTarget } from '../../core/databases/target.ts';
import type { Options } from '../../core/engine/options.ts';
import { causeOf, GomisqlError, type Problem, usageError } from '../../core/errors.ts';
import { didYouMean, plural, sortNaturally } from '../../core/names.ts';
import { readText } from '../../core/project/load.ts';
import { TextError } from '../../core/sql/text.ts';
import { parseRoutines, type Routine } from './parse.ts';

export interface RoutineSummary {
  name: string;
  about?: string;
  required: string[];
  optional: string[];
}

/** The routines that this database can run, and the variables that each takes. */
export function listRoutines(options: Options = {}): RoutineSummary[] {
  return usableRoutines(options).map((routine) => {
    const names = variablesOf(routine);
    const given = (name: string): boolean => routine.defaults.has(name) || Object.hasOwn(options.variables ?? {}, name);
    const { name, about } = routine;
    return { name, about, required: names.filter((each) => !given(each)), optional: names.filter(given) };
  });
}

export function variablesOf({ statements }: Routine): string[] {
  return [...new Set(statements.flatMap(({ variables }) => variables.names))];
}

export function usableRoutines(options: Options): Routine[] {
  return sortNaturally(load(options).usable.values(), ({ name }) => name);
}

/** Reads the folder once. */
export function routineFinder(options: Options): (name: string) => Routine {
  const { usable, all } = load(options);
  return (name) => {
    const routine = usable.get(name.normalize());
    if (routine) return routine;
    const others = all.filter((each) => each.name === name).map(({ dialect }) => dialect);
    if (others.length > 0)
      throw usageError(`${name} is only for ${others.join(' and ')}`, 'add a variant for this database');
    throw usageError(`there is no routine named ${name}`, didYouMean(name, usable.keys()) ?? 'gomisql run lists them');
  };
}

/** Any broken file stops it, for that one may hold the variant that should have run. */
function load(options: Options): { usable: Map<string, Routine>; all: Routine[] } {
  const { syntax } = resolveTarget(options);
  const problems: Problem[] = [];
  const variants = new Map<string, Routine>();
  for (const file of filesIn(options.routines ?? 'routines')) {
    try {
      for (const routine of parseRoutines(file, readText(file), syntax)) {
        const key = `${routine.name} ${routine.dialect}`;
        const twin = variants.get(key);
        if (twin)
          problems.push({ file, line: routine.line, message: `${routine.name} is also at ${twin.file}:${twin.line}` });
        variants.set(key, routine);
      }
    } catch (error) {
      const { line, hint } = error instanceof TextError ? error : ({} as Partial<TextError>);
      problems.push({ file, line, message: causeOf(error), hint });
    }
  }
  if (problems.length > 0)
    throw new GomisqlError('usage', `${plural(problems.length, 'problem')} in the routines`, { problems });
  const all = [...variants.values()];
  const fitting = [undefined, syntax.name].flatMap((wanted) => all.filter(({ dialect }) => dialect === wanted));
  return { usable: new Map(fitting.map((routine) => [routine.name, routine])), all };
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => /^[^.].*\.sql$/is.test(name))
      .sort()
      .map((name) => join(folder, name));
  } catch (error) {
    const hint = 'name the folder with --routines, or start one with: gomisql routines -o routines/tables.sql';
    throw usageError(`cannot read the routines folder ${folder}: ${causeOf(error)}`, hint);
  }
}
