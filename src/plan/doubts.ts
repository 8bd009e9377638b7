// A Verify that looks only for an absence also passes where the thing was never made. Without a receipt, it is then
// no proof that the migrations which it supersedes have run.
import { looksFor, withOnly, withoutParts } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';
import type { Effect } from '../sql/effect.ts';
import { createdWords, wordsOf } from '../sql/mentions.ts';
import type { Node } from './graph.ts';
import { closure, isRunnable } from './graph.ts';
import { removalsOf } from './removers.ts';

export interface Doubt {
  /** Any of these, deployed, shows that it has run. */
  vouchers: Node[];
  /** What the older Verifys should still find. If there is nothing, the two cases look the same. */
  witnesses: Section[];
}

/** Undefined if its Verify is proof enough, or if it makes no difference whether they all ran. */
export function doubtAbout(node: Node): Doubt | undefined {
  // `import` has held its own against every earlier state.
  if (node.origin?.format || !provesOnlyAbsence(node)) return undefined;
  const depthOf = (old: Node): number => closure([old], 'needs').size;
  const older = [...closure(node.replaces, 'replaces')].sort((a, b) => depthOf(a) - depthOf(b));
  const dependents = [...closure(node.neededBy, 'neededBy')].filter(isRunnable);
  const removed = [...closure(older, 'neededBy')].flatMap(({ deploy }) => (deploy ? removalsOf(deploy) : []));
  const parts = removed.map((words) => words.join('.'));
  const witnesses = node.replaces.flatMap((old) => witnessIn(old, parts) ?? []);
  if (witnesses.length === 0 && !changesOtherRows([...older, node])) return undefined;
  return { vouchers: dependents.filter((other) => !provesOnlyAbsence(other)), witnesses };
}

/** The SELECTs of its Verify that look for something which it made, and which nothing has removed since. */
function witnessIn({ deploy, verify }: Node, removed: string[]): Section | undefined {
  if (!deploy || !verify) return undefined;
  const made = createdWords(deploy.statements);
  const left = withoutParts(verify, removed)?.queries ?? [];
  const queries = left.filter((query) => !forbids(wordsOf(query.sql)) && made.some((word) => looksFor(query, word)));
  return queries.length > 0 ? withOnly(verify, queries) : undefined;
}

function provesOnlyAbsence(node: Node): boolean {
  const { deploy, verify } = node;
  if (node.replaces.length === 0 || !deploy || !verify?.queries) return false;
  const queries = verify.queries.map(({ sql }) => wordsOf(sql));
  if (!queries.some(forbids)) return false;
  // What was made or changed since the first of them can only be there if they ran.
  const older = closure(node.replaces, 'replaces');
  const ancestors = closure([node], 'needs');
  const since = [...closure(older, 'neededBy')].filter((other) => ancestors.has(other));
  const effects = since.flatMap((other) => (other.deploy ? effectsOf(other.deploy) : []));
  const made = new Set(effects.flatMap(wordsMadeBy));
  for (const { action, type, object } of effectsOf(deploy))
    if (/drop|rename/.test(action) && !isMadeAgain(deploy, type, object.name)) made.delete(object.name);
  return queries.every((words) => forbids(words) || !words.some((word) => made.has(word)));
}

function wordsMadeBy({ action, type, object, newName }: Effect): string[] {
  const isNew = action === 'create' || action === 'insert' || (action === 'alter' && type !== 'table');
  return wordsOf(isNew ? object.name : (newName?.name ?? ''));
}

/** As by a rebuild, after which a Verify may look at what is new in it. */
function isMadeAgain(deploy: Section, type: string, name: string): boolean {
  return type !== 'column' && createdWords(deploy.statements).includes(name);
}

function forbids(words: string[]): boolean {
  if (words.some((word, at) => word === 'exists' && words[at - 1] !== 'not')) return true;
  return words.slice(0, 3).join(' ') === 'select fail from' && !words.includes('not') && !words.includes('having');
}

/** Whether running them all leaves other rows than running none. What they made themselves is gone again. */
function changesOtherRows(nodes: Node[]): boolean {
  const effects = nodes.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  const made = new Set<string>();
  return effects.some(({ action, type, object, newName, columns }) => {
    if (action === 'create') made.add(object.name);
    if (newName && made.has(object.name)) made.add(newName.name);
    if (made.has(object.name)) return false;
    if (action === 'update') return !columns?.every((column) => made.has(column));
    return action === 'insert' || action === 'delete' || (action === 'drop' && /^(?:table|column)$/.test(type));
  });
}
