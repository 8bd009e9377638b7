import type { Node, Runnable } from '../plan/graph.ts';
import { namesLookedAt } from '../project/parts.ts';
import { effectsOf, type Section } from '../project/section.ts';
import { type Description, mayRunCode, namedEffects } from '../sql/description.ts';
import type { Effect } from '../sql/effect.ts';
import { namesInBodies, wordsOf } from '../sql/mentions.ts';

/** Tells which Verifys a section can reach by the names in it. */
export class Reach {
  private readonly byWord = new Map<string, Runnable[]>();
  /** The same index, without the Verifys that only need some row or some object to be there. */
  private readonly hurtByNewRows = new Map<string, Runnable[]>();
  /** By the names in their Deploys. Most runs remove nothing, so it is filled only when asked. */
  private readonly byName = new Map<string, Runnable[]>();
  private unindexed: Runnable[] = [];
  private readonly wordsOfNode = new Map<Runnable, Set<string>>();
  /** The type of each object that they made. */
  private readonly made = new Map<string, string>();

  /** Only those that are among the `members` at the time are ever named. */
  constructor(private readonly members: Set<Runnable>) {}

  add(node: Runnable): void {
    this.unindexed.push(node);
    const words = namesLookedAt(node.verify);
    file(this.byWord, words, node);
    const bearsNewRows = node.verify?.parts?.every(({ requiresRow, asksByName }) => requiresRow || asksByName);
    if (!bearsNewRows) file(this.hurtByNewRows, words, node);
  }

  /** Undefined if that may be any of them. */
  of(section: Section): Runnable[] | undefined {
    const descriptions = section.statements.map(({ does }) => does);
    if (descriptions.some(hasNoBounds)) return undefined;
    const suspects = new Set(descriptions.flatMap((does) => this.hearingOf(does)));
    const removing = descriptions.filter((does) => mayRunCode(does) || ('removes' in does && does.removes));
    if (removing.length === 0) return [...suspects];

    this.indexDeploys();
    const effects = removing.flatMap(namedEffects);
    const removals = effects.filter(({ action }) => action === 'drop' || action === 'rename');
    const subjects = removals.map(({ object, table }) => wordsOf(`${table?.name ?? ''} ${object.name}`));
    // A body, or a statement that we cannot read, may work on whatever it names.
    if (removing.some((does) => mayRunCode(does) || namedEffects(does).length === 0)) {
      const words = namesInBodies(section.text);
      if (!words || words.some((word) => /function|procedure/.test(this.made.get(word) ?? ''))) return undefined;
      for (const word of words) if (this.made.has(word)) subjects.push([word]);
    }
    for (const other of this.standingOn(subjects)) suspects.add(other);
    // Foreign keys and triggers carry a delete to the rows of other tables.
    const emptied = effects.flatMap(({ action, object }) => (action === 'delete' ? [wordsOf(object.name)] : []));
    for (const other of this.standingOn(emptied)) if (!soughtBy(other)) suspects.add(other);
    return [...suspects];
  }

  private hearingOf(does: Description): Runnable[] {
    if (does.kind !== 'rows' || !does.onlyAdds) return namedEffects(does).flatMap((effect) => this.concernedBy(effect));
    const words = does.effects.flatMap(({ object }) => wordsOf(object.name));
    return words.flatMap((word) => this.hurtByNewRows.get(word) ?? []).filter((node) => this.members.has(node));
  }

  /** The migrations whose Verify could hear of this effect. What looks only for named things does not hear of other things. */
  concernedBy({ action, type, object, table, newName }: Effect): Runnable[] {
    const names = wordsOf(`${object.name} ${newName?.name ?? ''}`);
    const isOfRows = /insert|update|delete/.test(action);
    if (!table && !isOfRows) return this.mentioning(names);
    const ofTable = this.mentioning(wordsOf((table ?? object).name));
    const hears = (node: Runnable): boolean => {
      const sought = soughtBy(node);
      return !sought || (!isOfRows && names.some((name) => sought.has(name)));
    };
    // An index is looked for without its table.
    return [...ofTable.filter(hears), ...(isOfRows || type === 'column' ? [] : this.mentioning(names))];
  }

  /** The migrations whose Verify or Deploy has all the words of a subject, or of a view that one of them made. */
  private standingOn(subjects: string[][]): Runnable[] {
    const found = new Set<Runnable>();
    for (const [first = '', ...rest] of subjects) {
      const candidates = [...(this.byName.get(first) ?? []), ...(this.byWord.get(first) ?? [])];
      for (const node of candidates) {
        if (found.has(node) || !rest.every((word) => this.wordsOfNode.get(node)?.has(word))) continue;
        found.add(node);
        for (const { action, type, object } of effectsOf(node.deploy))
          if (action === 'create' && type === 'view') subjects.push(wordsOf(object.name));
      }
    }
    return [...found].filter((node) => this.members.has(node));
  }

  private indexDeploys(): void {
    for (const node of this.unindexed) {
      const names = node.deploy.statements.flatMap((statement) => statement.names.flatMap(wordsOf));
      file(this.byName, names, node);
      this.wordsOfNode.set(node, new Set([...names, ...namesLookedAt(node.verify)]));
      for (const { action, type, object, newName } of effectsOf(node.deploy))
        if ((action === 'create' || newName) && type !== 'column')
          for (const word of wordsOf((newName ?? object).name)) this.made.set(word, type);
    }
    this.unindexed = [];
  }

  mentioning(words: string[]): Runnable[] {
    const nodes = new Set(words.flatMap((word) => this.byWord.get(word) ?? []));
    return [...nodes].filter((node) => this.members.has(node));
  }
}

function hasNoBounds(does: Description): boolean {
  return does.kind === 'client' ? mayRunCode(does) : 'removesUnnamed' in does && does.removesUnnamed;
}

const SOUGHT = new WeakMap<Node, Set<string> | undefined>();

/** The words of a Verify that only looks for things by their names. Undefined for any other. */
function soughtBy(node: Node): Set<string> | undefined {
  if (!SOUGHT.has(node)) {
    const isByName = node.verify?.parts?.every(({ asksByName }) => asksByName);
    SOUGHT.set(node, isByName ? new Set(namesLookedAt(node.verify)) : undefined);
  }
  return SOUGHT.get(node);
}

function file(index: Map<string, Runnable[]>, words: string[], node: Runnable): void {
  for (const word of new Set(words)) {
    const nodes = index.get(word);
    if (nodes) nodes.push(node);
    else index.set(word, [node]);
  }
}
