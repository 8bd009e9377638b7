import type { ParseOptions } from '../../core/project/parse.ts';
import { namesLookedAt, withoutParts } from '../../core/project/parts.ts';
import { referenceTo } from '../../core/project/references.ts';
import type { Section } from '../../core/project/section.ts';
import { mentions } from '../../core/sql/mentions.ts';
import { harmOfDeploy } from '../authoring/harm.ts';
import { EarlyVerifys, wordsOfStep } from '../authoring/history/early-verifys.ts';
import { Secrets } from '../authoring/suggest/secrets.ts';
import { stableVerify } from '../authoring/suggest/stable-verify.ts';
import { brokenParts } from '../authoring/suggest/superseding.ts';
import { compareCatalogs } from '../catalog/compare.ts';
import type { Change } from '../catalog/model.ts';
import { ownerOf } from '../catalog/names.ts';
import type { Scratch, Snapshot } from '../scratch/scratch.ts';
import { type ImportedFile, sectionsOf } from './entries.ts';

/** Gives each entry a Verify or `#Once`, or both; and then holds each Verify against every state in a second replay. */
export async function prove(
  scratch: Scratch,
  entries: ImportedFile[],
  states: Snapshot[],
  options: ParseOptions,
): Promise<void> {
  const replayed = entries.slice(0, states.length - 1);
  const secrets = new Secrets({}, '', options.syntax);
  /** What is still asked of each Verify. */
  const open = new Map<ImportedFile, Section>();
  for (const [at, entry] of replayed.entries()) {
    const { deploy } = entry;
    if (entry.problems.length > 0 || !deploy) continue;
    const { sql, shortfall } = stableVerify(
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

  const early = new EarlyVerifys<ImportedFile>();
  for (const [entry, verify] of open) early.add(entry, verify);
  const withdrawEarly = async (words?: string[]): Promise<void> => {
    for (const { owner } of await early.notFailing(scratch, words)) {
      open.delete(owner);
      withdraw(owner);
    }
  };
  await withdrawEarly();
  const done = new Set<ImportedFile>();
  for (const [at, entry] of replayed.entries()) {
    if (entry.problems.length > 0 || !entry.deploy) continue;
    await scratch.deploy([entry]);
    const changes = compareCatalogs((states[at] as Snapshot).catalog, (states[at + 1] as Snapshot).catalog);
    early.remove(entry);
    await withdrawEarly(wordsOfStep(entry.deploy, changes));
    const asked = [...open].filter(
      ([other, verify]) => other === entry || (done.has(other) && isAbout(verify, changes)),
    );
    const verdicts = await scratch.verify(asked.map(([, verify]) => verify));
    for (const [index, [other, verify]] of asked.entries()) {
      if (verdicts[index]?.result === 'passes') continue;
      const parts = other === entry ? undefined : await brokenParts(scratch, verify, changes, secrets);
      const left = parts && !other.theirs ? withoutParts(verify, parts) : undefined;
      if (left) open.set(other, left);
      else open.delete(other);
      if (other === entry) withdraw(entry);
      else entry.supersedes.push(referenceTo(other.name, left && parts));
    }
    for (const other of done)
      if (other.theirs?.brokenBy === entry && open.delete(other)) entry.supersedes.push(other.name);
    done.add(entry);
  }
}

/**
 * With a receipt of the first step, a database that gomisql began shows that no later step ran without leaving one.
 * That matters only for those that have no Verify.
 */
export function startRecord(entries: ImportedFile[]): void {
  const done = entries.filter(({ deploy, problems }) => deploy && problems.length === 0);
  if (done[0] && done.some(({ verify }) => !verify)) done[0].once = true;
}

/** A receipt needs no proof. */
function withdraw(entry: ImportedFile): void {
  entry.verify = undefined;
  entry.once = true;
}

function isAbout(verify: Section, changes: Change[]): boolean {
  const words = new Set(namesLookedAt(verify));
  return changes.some(({ object }) => mentions(words, ownerOf(object).name) || mentions(words, object.name));
}
