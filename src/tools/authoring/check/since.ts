// What has become of the files since a git ref.

import type { Options } from '../../../core/engine/options.ts';
import { foldersOf, loadGraph, textsAt } from '../../../core/engine/sources.ts';
import { listNames } from '../../../core/names.ts';
import { counterpartsIn } from '../../../core/plan/counterparts.ts';
import type { Graph, Node } from '../../../core/plan/graph.ts';
import { changedFiles, forkPoint } from '../../../core/project/git.ts';
import { readText } from '../../../core/project/load.ts';
import { rolesNamedIn } from '../../../core/sql/roles.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { isMadeBy } from '../../scratch/prerequisites.ts';
import type { Finding } from './finding.ts';

export interface Since {
  ref: string;
  /** The migrations whose files were added or edited since this branch left it, committed or not. */
  changed: Node[];
  /** The folder as it was there. Absent if each of its files is still here as it was. */
  release?: Graph;
  /** Those of today's files that it had. */
  released: Node[];
  findings: Finding[];
}

export async function readSince(ref: string, graph: Graph, options: Options, syntax: Syntax): Promise<Since> {
  const commits = new Map<string, string>();
  for (const [, folder] of foldersOf(options)) commits.set(folder, await forkPoint(folder, ref));
  const [texts, ...lists] = await Promise.all([
    textsAt(ref, options, async (folder) => commits.get(folder) ?? ''),
    ...Array.from(commits, ([folder, commit]) => changedFiles(folder, commit)),
  ]);
  const files = new Set(lists.flat());
  const changed = graph.order.filter(({ file }) => files.has(file));
  const released = graph.order.filter(({ name }) => Object.hasOwn(texts, `${name}.sql`));
  const isEdited = (node: Node): boolean => files.has(node.file) && textOf(node) !== texts[`${node.name}.sql`];
  if (released.length === Object.keys(texts).length && !released.some(isEdited))
    return { ref, changed, released, findings: [] };

  const release = loadGraph({ ...options, migrations: texts }, syntax);
  const counterparts = counterpartsIn(graph, release);
  const isSquashed = (old: Node): boolean => counterparts.get(old)?.how === 'squashed';
  const findings = release.order.flatMap((old): Finding | [] => {
    const { node, how } = counterparts.get(old) ?? {};
    const say = (message: string, hint: string): Finding => {
      const { name: migration, file } = node ?? { name: old.name, file: fileOf(old.name, options) };
      return { rule: 'released-file', severity: 'warning', migration, file, message, hint };
    };
    if (!node)
      return say(
        `it was removed after ${ref}, and its work stays in databases`,
        'put it back, and undo it in a new migration',
      );
    // These run again after an edit, and a squash rewrites the links of others.
    if (node.always || how === 'squashed' || how === 'renamed' || !isEdited(node)) return [];
    if (how === 'edited')
      return say(
        `its Deploy was edited after ${ref}, and will not run again where it has`,
        'put it back, and write the change as a new migration',
      );
    if (old.needs.some(isSquashed)) return [];
    return say(
      `it was edited after ${ref}, though not its Deploy`,
      'make sure that this suits the databases that have had it',
    );
  });
  return { ref, changed, release, released, findings };
}

function textOf({ file }: Node): string | undefined {
  try {
    return readText(file);
  } catch {
    return undefined;
  }
}

function fileOf(name: string, options: Options): string {
  const [prefix = '', folder = ''] = foldersOf(options).find(([each]) => name.startsWith(each)) ?? [];
  return `${folder.replace(/^\.\/|\/$/g, '')}/${name.slice(prefix.length)}.sql`;
}

/** A new database in CI has none of the roles that an administrator made in the real ones. */
export async function lendRoles(factory: ScratchFactory, nodes: Node[], { onEvent }: Options): Promise<void> {
  const run = nodes.flatMap(
    ({ deploy }) => (deploy && factory.abridged.has(deploy) ? factory.abridged.get(deploy) : deploy) ?? [],
  );
  const texts = run.map(({ text }) => text);
  const named = new Set(texts.flatMap((text) => rolesNamedIn(text, factory.driver.syntax)));
  const bare = (role: string): string => role.replace(/@.*|["'`]/gs, '');
  const lent =
    (await factory.host.lendRoles?.(
      [...named].filter((role) => !isMadeBy(texts, { type: 'role', name: bare(role) })),
    )) ?? [];
  const message = `the server lacks the role ${listNames(lent)}, so it is made for the time of this check`;
  if (lent.length > 0) onEvent?.({ type: 'warning', problem: { message } });
}
