// What git knows of a folder of migrations.

import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { usageError } from '../errors.ts';
import { capture } from '../system/process.ts';
import { decode } from './decode.ts';

const MAIN_BRANCHES = ['main', 'master', 'trunk'];

class GitError extends Error {}

async function gitBytes(folder: string, args: string[], input = ''): Promise<Buffer> {
  const { succeeded, startError, stdout, stderr } = await capture('git', args, { cwd: realpathSync(folder), input });
  if (succeeded) return stdout;
  if (startError === 'ENOENT') throw new GitError('git is not installed');
  throw new GitError(stderr.split('\n')[0] || 'they have no commit in common');
}

async function git(folder: string, ...args: string[]): Promise<string> {
  return (await gitBytes(folder, args)).toString().replace(/\n$/, '');
}

/** Gives the error of a comparison that git cannot make. */
async function comparing<T>(folder: string, ref: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    throw usageError(
      `cannot compare ${folder} with ${ref}: ${error.message}`,
      'a shallow clone must fetch that history first',
    );
  }
}

/** The commit at which this branch left `ref`. */
export function forkPoint(folder: string, ref: string): Promise<string> {
  return comparing(folder, ref, () => git(folder, 'merge-base', '--end-of-options', ref, 'HEAD'));
}

/** The files that were added or edited since a commit, committed or not. One that was only renamed is not among them. */
export function changedFiles(folder: string, commit: string): Promise<string[]> {
  return comparing(folder, commit, async () => {
    const lists = await Promise.all([
      git(folder, 'diff', '--name-only', '--relative', '-z', '-M100%', '--diff-filter=r', commit, '--', '.'),
      git(folder, 'ls-files', '--others', '-z', '--', '.'),
    ]);
    return lists.flatMap((list) => list.split('\0')).map((name) => join(folder, name));
  });
}

/** The text of each migration in the folder as it was at `ref`, by its name. */
export function migrationsAt(folder: string, ref: string): Promise<Map<string, string>> {
  return comparing(folder, ref, async () => {
    const commit = await git(folder, 'rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`);
    const entries = (await git(folder, 'ls-tree', '-z', commit, '--', './')).split('\0');
    const files = entries.flatMap((entry) => /^\d+ blob \w+\t([^.\n][^\n]*\.sql)$/i.exec(entry)?.[1] ?? []);
    const request = files.map((file) => `${commit}:./${file}\n`).join('');
    const answer = await gitBytes(folder, ['cat-file', '--batch', '--follow-symlinks'], request);
    const texts = new Map<string, string>();
    let at = 0;
    for (const file of files) {
      const start = answer.indexOf('\n', at) + 1;
      const [, size] = / blob (\d+)\n/.exec(answer.toString('utf8', at, start)) ?? [];
      if (!size) throw new GitError(`it has no text for ${file}, which is a link`);
      at = start + Number(size) + 1;
      try {
        texts.set(file.slice(0, -4).normalize(), decode(answer.subarray(start, at - 1)));
      } catch (error) {
        throw new GitError(`cannot read ${file} there: ${(error as Error).message}`);
      }
    }
    return texts;
  });
}

export interface Branches {
  /** Absent on the main branch, and where there is none. */
  current?: string;
  /** Whether other databases may have had this file. */
  isReleased(file: string): boolean;
}

/** Where no branch is known as the main one, all that is committed counts as on it. */
export async function readBranches(folder: string): Promise<Branches> {
  const root = repositoryOf(existsSync(folder) ? realpathSync(folder) : resolve(folder));
  if (!root) return { isReleased: () => false };
  try {
    const listing = await git(
      root,
      'for-each-ref',
      '--format=%(HEAD) %(refname) %(symref)',
      'refs/heads',
      'refs/remotes',
    );
    const refs = listing.split('\n').map((line) => {
      const [name = '', target = ''] = line.slice(2).split(' ');
      return { name, target, isCurrent: line[0] === '*' };
    });
    const branchOf = (ref: string): string => ref.replace(/^refs\/(?:heads|remotes\/[^/]+)\//, '');
    const mains = [...MAIN_BRANCHES, ...refs.flatMap(({ target }) => (target ? branchOf(target) : []))];
    const known = refs.filter(({ name }) => mains.includes(branchOf(name))).map(({ name }) => name);
    const hasCommit = async (): Promise<boolean> => !!(await git(root, 'rev-list', '-1', '--ignore-missing', 'HEAD'));
    const trees = known.length > 0 ? known : (await hasCommit()) ? ['HEAD'] : [];
    const inside = relative(root, existsSync(folder) ? realpathSync(folder) : folder) || '.';
    const lists = await Promise.all(
      trees.map((tree) => git(root, 'ls-tree', '-z', '--name-only', tree, '--', `${inside}/`)),
    );
    const released = new Set(lists.flatMap((list) => list.normalize().split('\0')));
    const current = branchOf(refs.find(({ isCurrent }) => isCurrent)?.name ?? '');
    return {
      current: current && !mains.includes(current) ? current : undefined,
      isReleased: (file) => released.has(join(inside, relative(folder, file)).normalize()),
    };
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    throw usageError(`cannot tell which files are on the main branch: ${error.message}`);
  }
}

function repositoryOf(folder: string): string | undefined {
  if (existsSync(join(folder, '.git'))) return folder;
  return folder === dirname(folder) ? undefined : repositoryOf(dirname(folder));
}
