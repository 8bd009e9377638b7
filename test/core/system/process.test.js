import { expect, test } from 'vitest';
import { runWithFamily } from '../../../src/core/system/family.ts';
import { capture, startProgram } from '../../../src/core/system/process.ts';

const LEAVES_CHILD = ['sh', '-c', '(sleep 3; echo late) & echo early'];

async function run(words, options, onLine) {
  const lines = [];
  const runner = options?.timeout ? runWithFamily : (...given) => startProgram(...given).ended;
  const ending = await runner(words, { ...options, onLine: (line) => lines.push(line) && onLine?.() });
  return { ...ending, lines };
}

test.concurrent('the output of a command is whole, however long its children take', async () => {
  expect(`${(await capture(LEAVES_CHILD[0], LEAVES_CHILD.slice(1))).stdout}`).toBe('early\nlate\n');
});

test.concurrent('a hook has ended only when its children have, also after a signal', async () => {
  expect(await run(LEAVES_CHILD)).toMatchObject({ succeeded: true, lines: ['early', 'late'] });
  const stopper = new AbortController();
  const waits = ['sh', '-c', '(echo early; sleep 3; echo late); echo never'];
  const ending = await run(waits, { signal: stopper.signal }, () => stopper.abort());
  expect(ending).toMatchObject({ succeeded: false, lines: ['early', 'late'] });
});

test.concurrent('a program that has ended in time is not late because of a child', async () => {
  const ending = await run(LEAVES_CHILD, { timeout: 1.5, ignoresChildren: true });
  expect(ending).toMatchObject({ succeeded: true, timedOut: false });
});

test.concurrent('a program that exits 0 when it is stopped has not succeeded', async () => {
  const ending = await run(['sh', '-c', 'trap "exit 0" TERM; while :; do sleep 0.1; done'], { timeout: 1 });
  expect(ending).toMatchObject({ succeeded: false, timedOut: true, exitCode: 0 });
});
