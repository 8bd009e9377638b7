import { closeSync, openSync } from 'node:fs';
import { start } from '../support/gomisql.js';

/** Whole-process seconds, and what it printed. A command that fails ends the benchmark. */
export async function timed([command, ...args], { input, ...options } = {}) {
  const stdin = input ? openSync(input) : 'ignore';
  const started = performance.now();
  const result = await start(command, args, { stdio: [stdin, 'pipe', 'pipe'], ...options });
  const seconds = (performance.now() - started) / 1000;
  if (input) closeSync(stdin);
  if (result.code === 0) return { ...result, seconds };
  const error = new Error(`${command} ${args.join(' ')} gave ${result.code}: ${result.err}`);
  throw Object.assign(error, { result: { ...result, seconds } });
}

/** Takes turns, so that a noisy moment hits all alike. Gives the median of each figure of each contender. */
export async function medians(rounds, contenders) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) samples[name].push(await run());
  }
  const median = (list, key) => list.map((sample) => sample[key]).sort((a, b) => a - b)[list.length >> 1];
  const summarize = (list) =>
    Object.fromEntries(['seconds', 'cpu', 'megabytes'].map((key) => [key, median(list, key)]));
  return Object.fromEntries(Object.entries(samples).map(([name, list]) => [name, summarize(list)]));
}

export function report(kind, what, ours, theirs, limit) {
  const ratio = ours / theirs;
  const verdict = limit === undefined ? '' : `${ratio <= limit ? 'ok  ' : 'MISS'} (at most ${limit})`;
  const figures = `${ours.toPrecision(3)} / ${theirs.toPrecision(3)} = ${ratio.toPrecision(3)}`;
  console.log(`${kind.padEnd(9)}${what.padEnd(48)}${figures.padEnd(28)}${verdict}`);
}
