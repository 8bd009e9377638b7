// A real terminal: a private tmux server that runs one shell.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { SCRIPT } from './gomisql.js';
import { PATH } from './programs.js';
import { until } from './servers.js';

export function terminal(cwd, env = {}, shell = 'sh') {
  symlinkSync(SCRIPT, join(cwd, 'gomisql'));
  const options = {
    cwd,
    encoding: 'utf8',
    env: { PATH: `${cwd}:${PATH}`, HOME: cwd, PS1: '$ ', SHELL: '/bin/sh', ...env },
  };
  const tmux = (...args) => execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', join(cwd, 'tmux'), ...args], options);
  tmux('new-session', '-d', '-x', '120', '-y', '60', shell);
  onTestFinished(() => void tmux('kill-server'));
  const screen = (...flags) => tmux('capture-pane', '-p', ...flags);
  return {
    screen,
    press: (...keys) => tmux('send-keys', ...keys),
    type: (line) => tmux('send-keys', '-l', '--', `${line}\n`),
    sees: (pattern) =>
      until(() => pattern.test(screen()), pattern, 30).catch((error) => {
        throw new Error(`${error.message} in:\n${screen()}`);
      }),
  };
}
