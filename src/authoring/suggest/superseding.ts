import { outermost } from '../../catalog/compare.ts';
import type { Change } from '../../catalog/model.ts';
import type { Scratch } from '../../catalog/scratch.ts';
import { looksFor, partNamed, withOnly, withoutParts } from '../../project/parts.ts';
import type { Section } from '../../project/section.ts';
import type { Secrets } from './secrets.ts';

/** How to name a migration in `#Supersedes`. */
export function supersedesEntry(name: string, parts?: string[]): string {
  return parts ? `${name} (${parts.join(', ')})` : name;
}

/** The parts of a Verify that these changes broke. Undefined if that is all of it, or cannot be said in parts. */
export async function brokenParts(
  scratch: Scratch,
  verify: Section,
  changes: Change[],
  secrets: Secrets,
): Promise<string[] | undefined> {
  const queries = verify.queries ?? [];
  const verdicts = await scratch.verify(queries.map((query) => withOnly(verify, [query])));
  const intact = queries.filter((_, at) => verdicts[at]?.result === 'passes');
  const collateral = (part: string): number => intact.filter((query) => looksFor(query, part)).length;
  const candidates = [...outermost(changes), ...changes]
    .filter(({ before }) => before)
    .flatMap(partsOf)
    .filter((part) => part && !secrets.showIn(part));
  const parts: string[] = [];
  for (const query of queries.filter((each) => !intact.includes(each))) {
    if (parts.some((part) => looksFor(query, part))) continue;
    const [best] = candidates.filter((part) => looksFor(query, part)).sort((a, b) => collateral(a) - collateral(b));
    if (!best) return undefined;
    parts.push(best);
  }
  return parts.length > 0 && withoutParts(verify, parts) ? parts : undefined;
}

/** From the shortest name to the most exact. */
function partsOf({ object: { kind, schema, table, name } }: Change): string[] {
  const bare = kind === 'routine' ? name.replace(/\(.*/s, '') : name;
  const names = [
    [table, bare],
    [schema, table, name],
  ];
  if (kind !== 'column') names.unshift([bare]);
  return names.map((each) => partNamed(each.join(' ')));
}
