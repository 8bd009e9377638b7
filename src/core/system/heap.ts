// Node aborts when its heap is full, and nothing can catch that. So input is refused a little before.

import { getHeapStatistics } from 'node:v8';
import { GomisqlError } from '../errors.ts';

/** The part of the heap that is for new objects, and holds nothing for long. */
const YOUNG_MEGABYTES = 48;

export const MORE_MEMORY = 'give Node more memory with NODE_OPTIONS=--max-old-space-size=MEGABYTES';

export class HeapIsFull extends GomisqlError {}

/** As `--max-old-space-size` gives it. */
export function heapMegabytes(): number {
  return Math.max(Math.floor(getHeapStatistics().heap_size_limit / 2 ** 20) - YOUNG_MEGABYTES, 16);
}

let calls = 0;

/** To be called for each small thing that is made of a user's SQL. It looks now and then, and if many `bytes` are to come. */
export function requireRoom(bytes = 0): void {
  if (++calls % 50_000 !== 0 && bytes < 2 ** 20) return;
  const limit = heapMegabytes();
  if ((getHeapStatistics().used_heap_size + bytes) / 2 ** 20 < limit * 0.75) return;
  const message = `this SQL has too many words for Node's heap of ${limit} MB`;
  throw new HeapIsFull('usage', message, { hint: `put such rows into a table with INSERT, or ${MORE_MEMORY}` });
}
