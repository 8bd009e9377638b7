import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Options } from '../../../core/engine/options.ts';
import { loadGraph, parseOptionsOf } from '../../../core/engine/sources.ts';
import { checkFiles } from '../../../core/engine/workspace.ts';
import { causeOf, GomisqlError, usageError } from '../../../core/errors.ts';
import { folderOfOldFiles } from '../../../core/plan/drift.ts';
import type { Graph, Node, Runnable } from '../../../core/plan/graph.ts';
import { alwaysOf, closure, findNodes, isRunnable, namesOf } from '../../../core/plan/graph.ts';
import { entryFor, newId, supersededBy } from '../../../core/plan/once.ts';
import { encodeField, entryText } from '../../../core/plan/receipt.ts';
import { parseMigration } from '../../../core/project/parse.ts';
import { referenceTo } from '../../../core/project/references.ts';
import { type Squashed, squashedLines } from '../../../core/project/squashed.ts';
import { writeFile } from '../../../core/system/files.ts';
import { reorderedTables } from '../../catalog/column-order.ts';
import { labelOf } from '../../catalog/names.ts';
import { withScratchFactory } from '../../scratch/lend.ts';
import { cannotStand } from '../generate/drafts.ts';
import { Replica } from '../history/replica.ts';
import { type Observation, observe } from '../proof/observe.ts';
import { markerLinesOf, rewrite } from '../suggest/amend.ts';
import { freeWord } from '../suggest/derive.ts';
import { notRestored, takeBack } from '../suggest/revert.ts';
import { buildAnew, countersUnlike, replayOld, whatIsLeftToAsk } from './body.ts';
import { requireSquashable } from './obstacles.ts';
import { partsTakenBy, relink } from './relink.ts';

export interface SquashResult {
  /** The new file. */
  file: string;
  text: string;
  /** The migrations that it stands for, and where their files go. */
  squashed: string[];
  folder: string;
  /** The migrations whose files named one of those. */
  updated: string[];
  cautions: string[];
  written: boolean;
}

export interface SquashOptions extends Options {
  name?: string;
  /** Every migration, in a file that has the name of the last. */
  all?: boolean;
  dryRun?: boolean;
}

/** Replaces a migration and all that it depends on with one file of its name. It never touches the target. */
export function squash(options: SquashOptions): Promise<SquashResult> {
  if (options.migrations) throw usageError('squash works on files, and not on the migrations option');
  if (!options.all === (options.name === undefined)) throw usageError('squash needs a name or --all, and not both');
  return withScratchFactory(options, async (factory) => {
    const graph = loadGraph(options, factory.driver.syntax);
    checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
    const old = chooseOld(graph, options.name);
    const last = old.at(-1) as Node;
    requireSquashable(old, graph, factory.driver, options);
    const others = graph.order.filter((node) => !old.includes(node));
    await factory.admit([...old, ...alwaysOf(graph, 'first')]);
    await factory.admit(others, others);

    const folder = freeFolder(last);
    const replica = new Replica(factory);
    const { node, text, cautions } = await draft(replica, graph, old, folder, options);

    const oldNames = new Set(namesOf(old));
    const isOld = ({ name }: { name: string }): boolean => oldNames.has(name);
    const supersedesOld = (other: Node): boolean => supersededBy(other).some((each) => isOld(each.old));
    const taken = await partsTakenBy(others.filter(isRunnable), node, await replica.at([node]), supersedesOld);
    const edits = new Map<Node, (text: string) => string>();
    for (const other of others.filter(({ dependencies }) => dependencies.some(isOld))) {
      const prefix = other.name.slice(0, other.name.lastIndexOf('/') + 1);
      const name = last.name.startsWith(prefix) ? last.name.slice(prefix.length) : last.name;
      const parts = taken.get(other);
      if (parts === 'all')
        cautions.push(`${other.name} now supersedes all of ${last.name}, so list no longer looks at its work`);
      const entry = parts && referenceTo(name, parts === 'all' ? undefined : parts);
      edits.set(other, (raw) => relink(raw, (each) => oldNames.has(each) || oldNames.has(prefix + each), name, entry));
    }
    if (!options.dryRun) replaceFiles(graph, old, folder, text, edits);
    return {
      file: last.file,
      text,
      squashed: namesOf(old),
      folder,
      updated: namesOf(edits.keys()),
      cautions,
      written: !options.dryRun,
    };
  });
}

function chooseOld(graph: Graph, name?: string): Node[] {
  const ends = name === undefined ? graph.order : findNodes(graph, [name]);
  const past = closure(ends, 'needs');
  const old = graph.order.filter((node) => past.has(node) && !node.always);
  if (old.filter(isRunnable).length > 1 && (name === undefined || !ends[0]?.always)) return old;
  if (name === undefined) throw usageError('there are fewer than two migrations, so there is nothing to squash');
  const hint = 'squash takes a migration and all that its #Dependencies lead to; --all takes every one';
  throw usageError(`${ends[0]?.name} depends on no other migration, so there is nothing to squash`, hint);
}

function freeFolder({ file }: Node): string {
  const plain = join(dirname(file), `squashed-${basename(file).replace(/\.sql$/i, '')}`);
  let folder = plain;
  for (let number = 2; existsSync(folder); number++) folder = `${plain}-${number}`;
  return folder;
}

/** Writes the text of the new file, and proves that it gives the same schema and rows as the old ones. */
async function draft(
  replica: Replica,
  graph: Graph,
  old: Node[],
  folder: string,
  options: Options,
): Promise<{ node: Runnable; text: string; cautions: string[] }> {
  const { factory } = replica;
  const { name, file } = old.at(-1) as Node;
  const runnable = old.filter(isRunnable);
  const history = await replayOld(replica, runnable);
  const deploy = await buildAnew(replica, history);
  const verify = whatIsLeftToAsk(runnable);
  const receipts = old.flatMap(({ receipt }) => receipt ?? []);
  const id = newId();
  const inherited = (list: keyof Squashed): string[] => old.flatMap(({ squashed }) => squashed?.[list] ?? []);
  const squashed: Squashed = {
    folder: [encodeField(basename(folder))],
    files: [...inherited('files'), ...old.map((node) => entryText(entryFor(graph, node)))],
    receipts: [...inherited('receipts'), ...receipts.map(({ object, hash }) => `${object}@${hash}`)],
    needs: old.flatMap((node) => receiptsShowing(node, old)),
    objects: history.objects,
  };
  const firsts = [...new Set(old.flatMap((node) => node.needs))].filter(({ always }) => always);
  const build = (revert?: string): { node: Runnable; text: string } => {
    const accepts = revert ? undefined : ['no-revert'];
    const markers = markerLinesOf({
      dependencies: namesOf(firsts),
      supersedes: [],
      once: freeWord(graph, `squashed-${name}`, id),
      id,
      accepts,
    });
    const sections = Object.entries({ Deploy: deploy, Verify: verify, Revert: revert }).flatMap(([kind, sql]) =>
      sql ? `\n-- #${kind}:\n${sql}` : [],
    );
    const text = `${[...markers, '-- #Comments: keep', ...squashedLines(squashed), ...sections].join('\n')}\n`;
    const migration = parseMigration(name, file, text, parseOptionsOf(options, factory.driver.syntax));
    if (migration.problems.length > 0) throw cannotStand(migration);
    return { node: { ...migration, needs: [], neededBy: [], replaces: [], retires: [] } as Runnable, text };
  };

  const { node } = build();
  const empty = await (await replica.at([])).definitions();
  const scratch = await replica.at([node]);
  const after = await observe(scratch);
  const [verdict] = await scratch.verify(node.verify ? [node.verify] : []);
  const unlike = firstDifference(history.end, after);
  if (unlike)
    throw new GomisqlError('failed', `one file would not give ${unlike} as the old ones do; nothing was changed`);
  if (verdict && verdict.result !== 'passes')
    throw new GomisqlError('failed', 'an old Verify would not pass after the new file; nothing was changed', {
      problems: [{ message: verdict.problem.message }],
    });

  const cautions =
    history.seeds.length > 0 ? ['it holds the seeded rows as they came out here, times and random values too'] : [];
  // An adopted database, say, must not get a Revert in this way.
  if (!runnable.every(({ revert }) => revert)) return { ...build(), cautions };
  replica.spoil();
  return { ...build((await takeBack(scratch, node.deploy, empty, after)).sql), cautions };
}

function firstDifference(old: Observation, now: Observation): string | undefined {
  const [reordered] = reorderedTables(old.catalog, now.catalog);
  const [counter] = countersUnlike(old, now.counters);
  if (reordered) return `the order of the columns of ${labelOf(reordered.object)}`;
  return notRestored(old, now) ?? (counter && `the next number of ${labelOf(counter.object)}`);
}

/** A database may have had the files of an earlier squash, and no deploy since that would have marked it. */
function receiptsShowing(node: Node, all: Node[]): string[] {
  const { receipt, squashed } = node;
  if (!receipt) return [];
  // Its Verify, which is the rest of the evidence for those files, is then no longer asked.
  const isReplaced = all.flatMap(supersededBy).some(({ old, part }) => old === node && !part);
  return squashed && !isReplaced ? squashed.needs.map((need) => `${receipt.object}|${need}`) : [receipt.object];
}

/** The copies come first, so that nothing is lost wherever this stops. */
function replaceFiles(
  graph: Graph,
  old: Node[],
  folder: string,
  text: string,
  edits: Map<Node, (text: string) => string>,
): void {
  const last = old.at(-1) as Node;
  const helpers = alwaysOf(graph, 'first').filter(
    ({ needs, file }) => needs.every(({ always }) => always) && dirname(file) === dirname(last.file),
  );
  try {
    mkdirSync(folder);
    for (const { file } of [...old, ...helpers]) copyFileSync(file, join(folder, basename(file)));
    for (const [{ file }, edit] of edits) rewrite(file, edit);
    // Not through a link, whose target another project may share.
    writeFile(`${last.file}.new`, text);
    renameSync(`${last.file}.new`, last.file);
    for (const { file } of old.slice(0, -1)) rmSync(file);
    for (const inner of old.filter(({ squashed }) => squashed).map(folderOfOldFiles))
      if (existsSync(inner)) renameSync(inner, join(folder, basename(inner)));
  } catch (error) {
    throw usageError(
      `cannot finish the squash: ${causeOf(error)}`,
      `the old files are in ${dirname(last.file)} or ${folder}`,
    );
  }
}
