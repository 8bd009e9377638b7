import { chooseEvidence, verifyText } from '../authoring/suggest/evidence.ts';
import type { Scratch, Snapshot } from '../catalog/scratch.ts';
import type { ParseOptions } from '../project/parse.ts';
import type { Section } from '../project/section.ts';
import { type Entry, sectionsOf } from './entries.ts';

/** Two stopping points of the old tool that look the same. A database at the first is taken to be at the second. */
export type Lookalikes = [earlier: string, later: string];

interface Claim {
  entry: Entry;
  section: Section;
  /** It must fail in the states before this one, twins aside. */
  state: number;
  twins: number[];
  brokenBy?: Entry;
}

/** Gives each entry a Verify or a host, and then holds each Verify against every state in a second replay. */
export async function prove(
  scratch: Scratch,
  entries: Entry[],
  states: Snapshot[],
  options: ParseOptions,
): Promise<Lookalikes[]> {
  const lookalikes: Lookalikes[] = [];
  const claims: Claim[] = [];
  const replayed = entries.slice(0, states.length - 1);
  for (const [at, entry] of replayed.entries()) {
    if (entry.problems.length > 0) continue;
    const { deploy, theirs } = entry;
    const evidence = deploy && chooseEvidence(states, at + 1, deploy, scratch.driver);
    const derived = evidence && verifyText(evidence.assertions, deploy, options.syntax);
    const section = derived
      ? sectionsOf(entry.name, options, 'SELECT 1;', derived).verify
      : theirs?.failedBefore && theirs.section;
    if (!section) continue;
    entry.verify = [derived, theirs?.text].filter(Boolean).join('\n\n');
    claims.push({ entry, section, state: at + 1, twins: evidence?.twins ?? [] });
    const twin = entries[(evidence?.twins[0] ?? 0) - 1];
    if (twin) {
      lookalikes.push([twin.name, entry.name]);
      entry.remarks.push(
        `This restores the schema of ${twin.name}, so a database that stopped there counts as being here.`,
      );
    }
  }

  await test(scratch, replayed, claims);
  join(replayed, lookalikes);
  for (const { entry, brokenBy } of claims) {
    const [breaker] = entries.filter((other) => other === brokenBy || other === entry.theirs?.brokenBy);
    const host = breaker?.host ?? breaker;
    if (entry.verify && host && host !== entry) host.supersedes.push(entry.name);
  }
  return lookalikes;
}

async function test(scratch: Scratch, entries: Entry[], claims: Claim[]): Promise<void> {
  const unproven = new Map<Entry, string>();
  for (let state = 0; state <= entries.length; state++) {
    const entry = entries[state - 1];
    if (entry && (entry.problems.length > 0 || !entry.deploy)) continue;
    if (entry) await scratch.deploy([entry]);
    const open = claims.filter((claim) => claim.entry.verify && !claim.brokenBy);
    const verdicts = await scratch.verify(open.map(({ section }) => section));
    for (const [at, claim] of open.entries()) {
      const result = verdicts[at]?.result;
      if (state > claim.state && result !== 'passes') claim.brokenBy = entry;
      else if (state < claim.state ? result !== 'fails' && !claim.twins.includes(state) : result !== 'passes') {
        // Without the old tool's script it merely has no trace. Without ours, it has one that nothing looks for.
        if (claim.section !== claim.entry.theirs?.section) {
          claim.entry.remarks.push(`This Verify was tried:\n${claim.entry.verify?.replace(/^/gm, '| ')}`);
          unproven.set(
            claim.entry,
            `${result === 'unknown' ? 'gives no verdict' : result} after ${entry?.name ?? 'nothing'}`,
          );
        }
        claim.entry.verify = undefined;
      }
    }
  }
  for (const [entry, why] of unproven)
    entry.problems.push({ message: `no Verify could be proven: the one worked out ${why}` });
}

/**
 * What leaves no trace goes with the migration before it, never the one after: then no database runs it twice, and
 * the only one that misses it is one that stopped right between the two.
 */
function join(entries: Entry[], lookalikes: Lookalikes[]): void {
  let host: Entry | undefined;
  for (const [at, entry] of entries.entries()) {
    if (entry.verify || entry.problems.length > 0) host = entry;
    else if (host) {
      entry.host = host;
      if (entry.deploy || entry.step.hooks?.length) lookalikes.push([entries[at - 1]?.name ?? '', entry.name]);
    } else {
      entry.host = entries.find(({ verify, problems }) => verify || problems.length > 0);
      if (!entry.host) entry.problems.push({ message: 'it leaves no trace, and has no neighbour that does' });
    }
  }
}
