// A program and all the processes that it starts. They are found under /proc, by their parents and by a variable that
// they inherit. On a system without it, only the program itself is.

import { randomBytes } from 'node:crypto';
import type { Ending } from './ending.ts';
import { type ProgramOptions, start, startProgram } from './process.ts';

/**
 * For `sh -c`, with `watch` or `end`, the variable, and perhaps the program's id. Both last until none of them is left.
 * A program may have things to clean up, so it gets ten seconds for that. Only SIGINT has a database's client cancel
 * its statement.
 */
export const FAMILY = `variable=$2 family=\${3-} tries=0
with_children() { for id; do echo "$id" && with_children $(cat /proc/"$id"/task/*/children); done; }
look() {
  set -- $(with_children $family $(grep -l "$variable=" /proc/[0-9]*/environ | cut -d / -f 3))
  family=
  for id; do
    case "$family " in *" $id "*) continue ;; esac
    ! kill -0 "$id" || grep -q ') Z ' /proc/"$id"/stat || family="$family $id"
  done
  [ -n "$family" ]
}
ask_to_end() {
  for id in $family; do
    if grep -Eqx 'psql|mysql|mariadb' /proc/"$id"/comm; then kill -s INT "$id"; else kill "$id"; fi
  done
}
trap '' INT HUP
while look; do
  case $1:$tries in end:0) ask_to_end ;; end:[5-9]?) kill -9 $family ;; end:100) break ;; esac
  tries=$((tries + 1))
  [ "$1" = end ] && sleep 0.2 || sleep 1
done 2>/dev/null 3>&- 5>&- 7>&-`;

/** Unless the program succeeds, all of them are ended. If we are killed, `keepsOpen` stays open until they have gone. */
export async function runWithFamily(
  words: string[],
  { timeout, signal, env, ...options }: ProgramOptions,
): Promise<Ending> {
  const variable = `GOMISQL_PROGRAM_${randomBytes(8).toString('hex')}`;
  const program = startProgram(words, { ...options, env: { ...env, [variable]: '1' } });
  if (!program.pid) return program.ended;
  const tend = (job: 'watch' | 'end', id = ''): ReturnType<typeof start> =>
    start('/bin/sh', ['-c', FAMILY, 'sh', job, variable, id], {
      stdio: ['ignore', 'ignore', 'ignore', options.keepsOpen ?? 'ignore'],
      env: { PATH: `${process.env.PATH}:/usr/bin:/bin` },
    });
  const watcher = tend('watch', `${program.pid}`);

  let timer: NodeJS.Timeout | undefined;
  let onAbort = (): void => {};
  const cause = await new Promise<'exit' | 'timeout' | 'signal'>((resolve) => {
    program.onExit(() => resolve('exit'));
    if (timeout) timer = setTimeout(resolve, timeout * 1000, 'timeout');
    onAbort = (): void => resolve('signal');
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
  });
  clearTimeout(timer);
  signal?.removeEventListener('abort', onAbort);

  if (cause !== 'exit') await tend('end', `${program.pid}`).ended;
  const ending = await program.ended;
  if (cause === 'exit' && !ending.succeeded) await tend('end').ended;
  watcher.kill();
  await watcher.ended;
  return cause === 'exit' ? ending : { ...ending, succeeded: false, timedOut: cause === 'timeout' };
}
