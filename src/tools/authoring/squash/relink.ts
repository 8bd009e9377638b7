import type { Node, Runnable } from '../../../core/plan/graph.ts';
import { withoutParts } from '../../../core/project/parts.ts';
import { LINK_MARKERS, readReferences, referenceTo } from '../../../core/project/references.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { Secrets } from '../suggest/secrets.ts';
import { brokenParts } from '../suggest/superseding.ts';

// The files that named an old one now name the squashed one.

/** Only changes the lines of `#Dependencies` and `#Supersedes`. `entry` is what it now supersedes of the new file. */
export function relink(text: string, isOld: (name: string) => boolean, name: string, entry?: string): string {
  let isLinked = false;
  return text.replace(LINK_MARKERS, (line: string, marker: string, value: string) => {
    const supersedes = /^s/i.test(marker);
    const items = readReferences(value, supersedes);
    const kept = items.filter((item) => !isOld(item.name)).map((item) => item.text);
    if (kept.length === items.length) return line;
    const head = line.slice(0, line.length - value.length);
    const own = supersedes && entry ? entry : referenceTo(name);
    const isNeeded = supersedes && entry ? true : !isLinked;
    isLinked = true;
    if (!supersedes || entry) return [head, ...(isNeeded ? [own] : []), ...kept].join(' ');
    const lines = [
      ...(isNeeded ? [`-- #Dependencies: ${referenceTo(name)}`] : []),
      ...(kept.length > 0 ? [[head, ...kept].join(' ')] : []),
    ];
    return lines.join(/\r\n?|\n/.exec(text)?.[0] ?? '\n');
  });
}

/**
 * Deploys the later files on top of the squashed one, and finds for each the parts of its Verify that they take away.
 * The scratch database must be just after it.
 */
export async function partsTakenBy(
  later: Runnable[],
  squashed: Runnable,
  scratch: Scratch,
  isSuperseder: (node: Node) => boolean,
): Promise<Map<Node, string[] | 'all'>> {
  const taken = new Map<Node, string[] | 'all'>();
  const secrets = new Secrets({}, '', scratch.driver.syntax);
  let { verify } = squashed;
  for (const node of later) {
    const before = verify && isSuperseder(node) ? await scratch.snapshot() : undefined;
    await scratch.deploy([node]);
    if (!verify || !before || (await scratch.verify([verify]))[0]?.result === 'passes') continue;
    const changes = compareCatalogs(before.catalog, (await scratch.snapshot()).catalog);
    const parts: string[] | undefined = await brokenParts(scratch, verify, changes, secrets);
    taken.set(node, parts ?? 'all');
    verify = parts && withoutParts(verify, parts);
  }
  return taken;
}
