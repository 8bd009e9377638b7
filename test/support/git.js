import { execFileSync } from 'node:child_process';

/** A repository in that folder, on the branch `main`. */
export function repository(cwd) {
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd, stdio: 'pipe' });
  git('init', '-qb', 'main');
  const commit = (tag) => {
    git('add', '-A');
    git('commit', '-qm', 'work', '--allow-empty');
    if (tag) git('tag', tag);
  };
  return { git, commit };
}
