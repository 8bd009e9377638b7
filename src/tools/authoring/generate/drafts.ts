import { rmSync } from 'node:fs';
import { twinOf, writeNewFile } from '../../../core/engine/create.ts';
import type { Options } from '../../../core/engine/options.ts';
import { parseOptionsOf, withMigration } from '../../../core/engine/sources.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import { type Graph, isRunnable, type Node, type Runnable } from '../../../core/plan/graph.ts';
import { hasOnlyDeploy, type Migration } from '../../../core/project/migration.ts';
import { parseMigration } from '../../../core/project/parse.ts';
import type { StatementSet } from '../../catalog/driver.ts';
import { labelOf } from '../../catalog/names.ts';
import { differences, type Goal, textOfPart } from '../converge.ts';
import type { Replica } from '../history/replica.ts';
import { amend, rewrite } from '../suggest/amend.ts';
import { derive } from '../suggest/derive.ts';
import type { Secrets } from '../suggest/secrets.ts';

// Turns proven statements into whole migration files.

export interface Draft {
  name: string;
  file: string;
  text: string;
  /** Whether it has `#Once`. */
  once: boolean;
  /** Why it has no Revert. */
  noRevert?: string;
  /** What is not proven of its Revert. */
  unproven?: string;
}

export interface DraftRequest {
  /** The name of the last file. Those before it get a number. */
  place: { name: string; file: string };
  graph: Graph;
  history: Node[];
  goal: Goal;
  parts: StatementSet[];
  secrets: Secrets;
  noRevert?: string;
  /** The live database has had them already. */
  hasRun?: boolean;
  /** The files in whose place they are written. */
  replaces?: Node[];
}

/** Gives each part its markers, Verify and Revert, and runs the finished files. */
export async function draftFiles(replica: Replica, request: DraftRequest, options: Options): Promise<Draft[]> {
  const { place, parts, secrets, goal, noRevert, hasRun, replaces = [] } = request;
  const { factory } = replica;
  const parseOptions = parseOptionsOf(options, factory.driver.syntax);
  let { graph } = request;
  const earlier = request.history.filter(isRunnable);
  const drafts: Draft[] = [];
  for (const [at, part] of parts.entries()) {
    const suffix = at < parts.length - 1 ? `-${at + 1}` : '';
    const [name, file] = [place.name + suffix, place.file.replace(/\.sql$/, `${suffix}.sql`)];
    const old = replaces.find((node) => node.name === name);
    if (!old) requireFree(file);
    const sql = textOfPart(part);
    if (secrets.showIn(sql))
      throw new GomisqlError('failed', 'the migration would hold the value of a variable, so nothing was written', {
        hint: 'write the step that uses the variable by hand',
      });
    const previous = drafts.slice(-1).map((draft) => draft.name);
    const bare = `-- #Comments: keep\n\n-- #Deploy:\n${sql}\n`;
    const parsed = parseMigration(name, file, bare, parseOptions);
    if (!hasOnlyDeploy(parsed)) throw cannotStand(parsed);
    graph = withMigration(graph, {
      ...parsed,
      dependencies: previous.map((need) => ({ name: need, line: 1 })),
      problems: [],
    });
    const node = graph.byName.get(name) as Runnable;
    await factory.admit([node]);

    const suggestion = await derive(replica, {
      graph,
      earlier,
      node,
      text: bare,
      secrets,
      generated: true,
      noRevert,
      hasRun,
      id: old?.once?.id,
    });
    suggestion.dependencies.unshift(...previous);
    if (noRevert) suggestion.accepts = [...(suggestion.accepts ?? []), 'no-revert'];
    if (part.blocks) suggestion.accepts = [...(suggestion.accepts ?? []), 'blocking'];
    const text = amend(bare, node, suggestion).trimStart();
    const finished = parseMigration(name, file, text, parseOptions);
    if (finished.problems.length > 0) throw cannotStand(finished);
    graph = withMigration(graph, finished);
    earlier.push(graph.byName.get(name) as Runnable);
    const { once, omitted, unproven } = suggestion;
    drafts.push({ name, file: old?.file ?? file, text, once: !!once, noRevert: omitted.revert, unproven });
  }
  const [left] = differences((await (await replica.at(earlier)).snapshot()).catalog, goal);
  if (left)
    throw new GomisqlError('failed', `the finished files do not give ${labelOf(left.object)}, so nothing was written`);
  return drafts;
}

export function cannotStand({ problems }: Migration): GomisqlError {
  return new GomisqlError('failed', 'the SQL that was worked out cannot stand in a migration, so nothing was written', {
    problems,
  });
}

export function requireFree(file: string): void {
  const twin = twinOf(file);
  if (twin) throw usageError(`cannot create ${twin}: it already exists`, 'choose another name');
}

/** All or none, as far as they are new. */
export function writeDrafts(drafts: Draft[], replaces: Node[] = []): void {
  const isOld = ({ file }: Draft): boolean => replaces.some((node) => node.file === file);
  const written: string[] = [];
  try {
    for (const { file, text } of drafts.filter((draft) => !isOld(draft))) {
      writeNewFile(file, text);
      written.push(file);
    }
    for (const { file, text } of drafts.filter(isOld)) rewrite(file, () => text);
  } catch (error) {
    for (const file of written) rmSync(file);
    throw error;
  }
  for (const { file } of replaces) if (!drafts.some((draft) => draft.file === file)) rmSync(file);
}
