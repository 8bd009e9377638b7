import { harmOfDeploy } from '../authoring/harm.ts';
import { lastingVerify } from '../authoring/suggest/lasting.ts';
import { Secrets } from '../authoring/suggest/secrets.ts';
import { brokenParts, supersedesEntry } from '../authoring/suggest/superseding.ts';
import { compareCatalogs } from '../catalog/compare.ts';
import type { Change } from '../catalog/model.ts';
import { ownerOf } from '../catalog/names.ts';
import type { Scratch, Snapshot } from '../catalog/scratch.ts';
import type { ParseOptions } from '../project/parse.ts';
import { withoutParts } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import { mentions, wordsOf } from '../sql/mentions.ts';
import type { Entry } from './entries.ts';
import { sectionsOf } from './entries.ts';

/** Gives each entry a Verify or `#Once`, or both; and then holds each Verify against every state in a second replay. */
export async function prove(
  scratch: Scratch,
  entries: Entry[],
  states: Snapshot[],
  options: ParseOptions,
): Promise<void> {
  const replayed = entries.slice(0, states.length - 1);
  const secrets = new Secrets({}, '', options.syntax);
  /** What is still asked of each Verify. */
  const open = new Map<Entry, Section>();
  for (const [at, entry] of replayed.entries()) {
    const { deploy } = entry;
    if (entry.problems.length > 0 || !deploy) continue;
    const { sql, shortfall } = lastingVerify(
      states.slice(0, at + 1),
      states[at + 1] as Snapshot,
      deploy,
      scratch.driver,
      secrets,
    );
    entry.once = !!(shortfall ?? harmOfDeploy(deploy));
    entry.verify = sql;
    const section = sql && sectionsOf(entry.name, options, 'SELECT 1;', sql).verify;
    if (section) open.set(entry, section);
    else withdraw(entry);
  }

  const done = new Set<Entry>();
  for (const [at, entry] of [undefined, ...replayed].entries()) {
    if (entry && (entry.problems.length > 0 || !entry.deploy)) continue;
    if (entry) await scratch.deploy([entry]);
    const changes = entry
      ? compareCatalogs((states[at - 1] as Snapshot).catalog, (states[at] as Snapshot).catalog)
      : [];
    const asked = [...open].filter(([other, verify]) => !entry || other === entry || isAbout(verify, changes));
    const verdicts = await scratch.verify(asked.map(([, verify]) => verify));
    for (const [index, [other, verify]] of asked.entries()) {
      const result = verdicts[index]?.result;
      if (result === (other === entry || done.has(other) ? 'passes' : 'fails')) continue;
      const parts = entry && done.has(other) ? await brokenParts(scratch, verify, changes, secrets) : undefined;
      const left = parts && !other.theirs ? withoutParts(verify, parts) : undefined;
      if (left) open.set(other, left);
      else open.delete(other);
      if (entry && done.has(other)) entry.supersedes.push(supersedesEntry(other.name, left && parts));
      else withdraw(other);
    }
    for (const other of done) {
      if (other.theirs?.brokenBy === entry && entry && open.delete(other)) entry.supersedes.push(other.name);
    }
    if (entry) done.add(entry);
  }
}

/** A receipt needs no proof. */
function withdraw(entry: Entry): void {
  entry.verify = undefined;
  entry.once = true;
}

function isAbout({ text }: Section, changes: Change[]): boolean {
  const words = new Set(wordsOf(text));
  return changes.some(({ object }) => mentions(words, ownerOf(object).name) || mentions(words, object.name));
}
