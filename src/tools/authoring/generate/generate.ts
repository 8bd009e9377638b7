import { placeFor } from '../../../core/engine/create.ts';
import { allowingNoFolder, foldersOf, loadGraph, withoutMigrations } from '../../../core/engine/sources.ts';
import { checkFiles } from '../../../core/engine/workspace.ts';
import { causeOf, GomisqlError, usageError } from '../../../core/errors.ts';
import { alwaysOf, type Graph } from '../../../core/plan/graph.ts';
import { hashOf } from '../../../core/plan/once.ts';
import { type Branches, readBranches } from '../../../core/project/git.ts';
import { readText } from '../../../core/project/load.ts';
import type { Section } from '../../../core/project/section.ts';
import { digestOf } from '../../../core/sql/digest.ts';
import { pathOf } from '../../catalog/names.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { withScratchFactory } from '../../scratch/lend.ts';
import { textOfPart } from '../converge.ts';
import type { Difference } from '../diff.ts';
import { Notes } from '../notes.ts';
import { nameAfter } from '../renamed.ts';
import { noteAgreement } from '../schema-file/agreement.ts';
import { describeSource, readSource, type SourceOptions, sourceOf } from '../schema-file/source.ts';
import { Secrets } from '../suggest/secrets.ts';
import { compare, listed } from './comparison.ts';
import { startCounters } from './counters.ts';
import { type Draft, draftFiles, requireFree, writeDrafts } from './drafts.ts';
import { otherToolsTables } from './left-alone.ts';
import { findOldDraft, type OldDraft } from './old-draft.ts';
import { Decisions, type Leniency, type LossOptions } from './renames.ts';
import { findRoute } from './route.ts';
import { loadWanted, type Wanted } from './wanted.ts';

export interface GenerateOptions extends SourceOptions, LossOptions {
  /** Of the migration. Not needed with `check` or `amend`. */
  name?: string;
  /** Only compare. */
  check?: boolean;
  /** Write the draft of that name anew, or the last one that was generated. */
  amend?: boolean;
  dryRun?: boolean;
  exclude?: string[];
}

export interface Generated {
  /** What the migration is to bring about. */
  differences: Difference[];
  /** In the order in which they deploy. */
  files: Draft[];
  /** The files of the old draft that are no longer needed. Absent if there are none. */
  removed?: string[];
  /** What a reviewer should know. */
  cautions: string[];
  written: boolean;
}

/** Writes the migration that takes the folder's migrations to the wanted schema. It never touches the target. */
export async function generate(options: GenerateOptions): Promise<Generated> {
  const { name, check, amend, dryRun } = options;
  if (name === undefined && !check && !amend) throw usageError('generate needs a name for the migration');
  if (check && amend) throw usageError('give --check or --amend, not both');
  const place = name === undefined || check ? undefined : placeFor(name, options);
  const work = async (factory: ScratchFactory): Promise<Generated> => {
    const { syntax } = factory.driver;
    const read = (): Graph => loadGraph(allowingNoFolder(options), syntax);
    const graph = read();
    checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
    const notes = new Notes(options);
    const old = amend
      ? requireDraft(findOldDraft(graph, notes, await branchesOf(options), place?.name), name)
      : undefined;
    const schema = { name: describeSource(sourceOf(options)), texts: await readSource(options) };
    const wanted = loadWanted(factory, schema, alwaysOf(graph, 'first'), options);
    const request = { graph, wanted, notes, old, place: old ? placeFor(old.name, options) : place };
    const { result } = await writeDraft(factory, request, options);
    if (check || dryRun || options.migrations) return result;
    noteAgreement(notes, schema.texts, read(), syntax);
    try {
      notes.save();
    } catch (error) {
      options.onEvent?.({ type: 'warning', problem: { message: causeOf(error) } });
    }
    return result;
  };
  return withScratchFactory(options, work, { keeps: true });
}

export async function branchesOf(options: SourceOptions): Promise<Branches> {
  const folders = foldersOf(options).map(([, folder]) => folder);
  const all = await Promise.all(folders.map(readBranches));
  return { current: all[0]?.current, isReleased: (file) => all.some(({ isReleased }) => isReleased(file)) };
}

function requireDraft(old: OldDraft | undefined, name?: string): OldDraft {
  const hint = 'write a new migration with: gomisql generate <name>';
  if (!old) throw usageError(name ? `there is no migration named ${name}` : 'there is no draft to amend', hint);
  if (!old.obstacle) return old;
  throw new GomisqlError('failed', `refusing to rewrite ${old.name}: ${old.obstacle}`, { migration: old.name, hint });
}

export interface DraftOrder {
  /** It is of no use afterwards. */
  graph: Graph;
  wanted: Promise<Wanted>;
  notes: Notes;
  /** Without one, it only compares. */
  place?: { name: string; file: string };
  /** The draft in whose place it is written. */
  old?: OldDraft;
}

/** `allowed` is what the user has just agreed to lose. */
export async function writeDraft(
  factory: ScratchFactory,
  { graph: whole, wanted: loading, notes, place, old }: DraftOrder,
  options: GenerateOptions,
): Promise<{ result: Generated; allowed: string[] }> {
  const { syntax, rows } = factory.driver;
  const replaces = old?.parts ?? [];
  const graph = old ? withoutMigrations(whole, replaces) : whole;
  const { history, wanted, goal, replica, catalog, found } = await compare(factory, graph, loading, options.exclude);
  const decisions = new Decisions(options, old && leniencyFor(old));
  const leftOut = otherToolsTables(catalog, wanted.catalog);
  const result: Generated = { differences: listed(found), files: [], cautions: leftOut, written: false };
  if (found.length === 0 && wanted.counters.length > 0) {
    const counters = await rows.counters(await (await replica.at(history)).database.session(), catalog);
    result.cautions.push(...startCounters([], wanted.counters, counters, catalog));
  }
  if (!place || (found.length === 0 && !old)) return { result, allowed: [] };

  if (found.length > 0) {
    if (!old) requireFree(place.file);
    const { parts, cautions, from, counters } = await findRoute(replica, history, goal, decisions);
    cautions.push(...startCounters(parts, wanted.counters, counters, from), ...leftOut);
    const isAsBefore = parts.map((part) => digestOf(textOfPart(part), syntax)).join() === replaces.map(hashOf).join();
    if (isAsBefore) return { result: { ...result, differences: [] }, allowed: [] };
    const secrets = new Secrets(options.variables ?? {}, wanted.text, syntax);
    result.files = await draftFiles(replica, { place, graph, history, goal, parts, secrets, replaces }, options);
    result.cautions = cautions;
  }
  const removed = replaces.map(({ file }) => file).filter((file) => !result.files.some((draft) => draft.file === file));
  if (removed.length > 0) result.removed = removed;
  if (options.dryRun) return { result, allowed: [] };

  const note = { draft: place.name, losses: [...(old?.losses ?? []), ...decisions.allowed] };
  const stillLost = note.losses.filter((what) => result.cautions.includes(`it ${what}`));
  const oldTexts = replaces.map(({ file }) => readText(file));
  writeDrafts(result.files, replaces);
  for (const text of oldTexts) notes.noteGenerated(text, { ...note, replaced: true });
  for (const { text } of result.files) notes.noteGenerated(text, { ...note, losses: stillLost });
  return { result: { ...result, written: true }, allowed: [...decisions.allowed] };
}

/** What the user said of the old draft still holds, and a new rename may go by the names that it gave. */
function leniencyFor({ parts, losses }: OldDraft): Leniency {
  const deploys = parts.map(({ deploy }) => deploy as Section);
  return {
    isPlain: ({ what }) => losses.includes(what),
    namesFor(object, given) {
      const now = nameAfter(deploys, object);
      return [given.get(pathOf(now)), now.name];
    },
  };
}
