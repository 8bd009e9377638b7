import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import type { Options } from '../../engine/options.ts';
import { foldersOf } from '../../engine/sources.ts';
import { usageError } from '../../errors.ts';
import type { Graph, Node } from '../../plan/graph.ts';

/** The migrations whose files were added or edited since this branch left `ref`, committed or not. */
export async function changedSince(ref: string, graph: Graph, options: Options): Promise<Node[]> {
  const folders = foldersOf(options);
  if (folders.length === 0) throw usageError('--since needs a folder of migrations');
  const changed = new Set<string>();
  for (const [, folder] of folders) {
    const git = async (...args: string[]): Promise<string> => {
      const { failed, stdout, stderr, code } = await execa('git', args, { cwd: realpathSync(folder), reject: false });
      if (!failed) return stdout;
      const cause =
        code === 'ENOENT' ? 'git is not installed' : stderr.split('\n')[0] || 'they have no commit in common';
      throw usageError(
        `cannot compare ${folder} with ${ref}: ${cause}`,
        'a shallow clone must fetch that history first',
      );
    };
    const base = await git('merge-base', '--end-of-options', ref, 'HEAD');
    const edited = await git('diff', '--name-only', '--relative', '-z', '-M100%', '--diff-filter=r', base, '--', '.');
    const untracked = await git('ls-files', '--others', '-z', '--', '.');
    for (const name of `${edited}\0${untracked}`.split('\0')) changed.add(join(folder, name));
  }
  return graph.order.filter(({ file }) => changed.has(file));
}
