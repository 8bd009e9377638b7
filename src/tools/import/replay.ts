import { GomisqlError } from '../../core/errors.ts';
import type { Tracker } from '../../core/project/trackers.ts';
import { createdWords, mentions, wordsOf } from '../../core/sql/mentions.ts';
import { compareCatalogs } from '../catalog/compare.ts';
import { objectsOf, type SchemaObject } from '../catalog/model.ts';
import { ownerOf, pathOf } from '../catalog/names.ts';
import { compareContents } from '../catalog/rows.ts';
import type { Scratch, Snapshot } from '../scratch/scratch.ts';
import { dropTheirs, type ImportedFile, inSource } from './entries.ts';
import type { Source } from './source.ts';

/** Runs the history once. Returns the state before the first entry and after each, as far as it could go. */
export async function replay(
  scratch: Scratch,
  source: Source,
  entries: ImportedFile[],
  onEntry: (at: number) => void,
): Promise<Snapshot[]> {
  const states = [await scratch.snapshot()];
  const failure = async ({ theirs }: ImportedFile): Promise<string | undefined> => {
    const [verdict] = theirs ? await scratch.verify([theirs.section]) : [];
    return verdict && verdict.result !== 'passes' ? verdict.problem.message : undefined;
  };
  const standing = (until: number): ImportedFile[] =>
    entries.slice(0, until).filter(({ theirs }) => theirs && !theirs.brokenBy);

  for (const [at, entry] of entries.entries()) {
    onEntry(at);
    const before = states.at(-1) as Snapshot;
    if (entry.problems.length > 0 || !entry.deploy) {
      states.push(before);
      continue;
    }
    const failed = await scratch.run(entry.deploy);
    if (failed) {
      giveUp(entries, at, inSource(source, entry.step, failed));
      return states;
    }
    const after = await scratch.snapshot();
    states.push(after);
    const why = await failure(entry);
    if (why) dropTheirs(source, entry, `it does not pass after its own change: ${why}`);

    // Their scripts often need a client each, so only those are run again that name something which changed.
    const changed = compareCatalogs(before.catalog, after.catalog).filter((change) => change.before);
    for (const earlier of standing(at)) {
      const words = new Set(wordsOf(earlier.theirs?.text ?? ''));
      const touched = changed.some(({ object }) => mentions(words, object.name));
      if (touched && earlier.theirs && (await failure(earlier))) earlier.theirs.brokenBy = entry;
    }
  }
  for (const entry of standing(entries.length)) {
    const why = await failure(entry);
    if (why) dropTheirs(source, entry, `it does not pass at the end of the history: ${why}`);
  }
  return states;
}

/** What runs on every deploy may have run at any stopping point, so nothing that it makes or changes is evidence. */
export async function withoutRepeated(
  scratch: Scratch,
  states: Snapshot[],
  repeated: ImportedFile[],
): Promise<Snapshot[]> {
  const before = states.at(-1) as Snapshot;
  await scratch.deploy(repeated);
  const after = await scratch.snapshot();
  const changed = new Set(compareCatalogs(before.catalog, after.catalog).map(({ object }) => object.key));
  const created = new Set(createdWords(repeated.flatMap(({ deploy }) => deploy?.statements ?? [])));
  const remade = objectsOf(after.catalog, 'view', 'routine').filter(({ name }) => mentions(created, name));
  const paths = new Set(remade.map(pathOf));
  const tables = compareContents(before.contents, after.contents);
  return states.map(({ catalog, contents }) => ({
    catalog: new Map([...catalog].filter(([key, object]) => !changed.has(key) && !paths.has(pathOf(ownerOf(object))))),
    contents: new Map([...contents].filter(([path]) => !tables.some((place) => `${place}.`.startsWith(`${path}.`)))),
  }));
}

/** The old tool's table may be dropped at any time, so it is no evidence either. */
export function withoutBooks(states: Snapshot[], trackers: Tracker[]): Snapshot[] {
  const isOwn = ([, object]: [string, SchemaObject]): boolean =>
    !trackers.some(({ table }) => table === pathOf(ownerOf(object)));
  const hasSome = [...(states.at(-1)?.catalog ?? [])].some((item) => !isOwn(item));
  return hasSome ? states.map((state) => ({ ...state, catalog: new Map([...state.catalog].filter(isOwn)) })) : states;
}

/** If a gap in the history may be the cause, the rest is left to a person. Otherwise the history is wrong here. */
function giveUp(entries: ImportedFile[], at: number, problem: ImportedFile['problems'][number]): void {
  const { name } = entries[at] as ImportedFile;
  const gap = entries.slice(0, at).find(({ problems, step }) => problems.length > 0 || step.hooks?.length);
  if (!gap) {
    const hint = 'if the old tool set something up first (a setting, an extension), do the same with --init SQL';
    throw new GomisqlError('failed', `${name} fails in a scratch database; nothing was written`, {
      problems: [problem],
      hint,
    });
  }
  entries[at]?.problems.push({ ...problem, message: `it fails, perhaps for want of ${gap.name}: ${problem.message}` });
  for (const later of entries.slice(at + 1))
    later.problems.push({ message: `it could not be tried, since ${name} fails` });
}
