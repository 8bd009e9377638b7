import type { Node, Runnable } from '../plan/graph.ts';
import { namesLookedAt } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';
import type { Effect } from '../sql/effect.ts';
import { wordsOf } from '../sql/mentions.ts';
import type { Statement } from '../sql/statement.ts';

/** Tells which Verifys a section can reach by the names in it. */
export class Reach {
  private readonly byWord = new Map<string, Runnable[]>();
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
    file(this.byWord, namesLookedAt(node.verify), node);
  }

  /** Undefined if that may be any of them. */
  of(section: Section): Runnable[] | undefined {
    const { statements } = section;
    if (statements.some(hasNoBounds)) return undefined;
    const suspects = new Set(effectsOf(section).flatMap((effect) => this.concernedBy(effect)));
    const removing = statements.filter((statement) => statement.isDestructive || statement.mayDoAnything);
    if (removing.length === 0) return [...suspects];

    this.indexDeploys();
    const removals = effectsOf({ statements: removing }).filter(({ action }) => /drop|rename/.test(action));
    const subjects = removals.map(({ object, table }) => wordsOf(`${table?.name ?? ''} ${object.name}`));
    // A body, or a statement that we cannot read, may work on whatever it names.
    if (removing.some(({ mayDoAnything, effects }) => mayDoAnything || effects.length === 0)) {
      const words = new Set(wordsOf(section.text.replace(/\$\w*\$/g, ' ')));
      for (const word of words) {
        if (RUNS_CODE.test(word) || /function|procedure/.test(this.made.get(word) ?? '')) return undefined;
        if (this.made.has(word)) subjects.push([word]);
      }
    }
    for (const other of this.standingOn(subjects)) suspects.add(other);
    // Foreign keys and triggers carry a delete to the rows of other tables.
    const emptied = effectsOf({ statements: removing }).flatMap(({ action, object }) =>
      action === 'delete' ? [wordsOf(object.name)] : [],
    );
    for (const other of this.standingOn(emptied)) if (!soughtBy(other)) suspects.add(other);
    return [...suspects];
  }

  /** Those whose Verify could hear of this. What looks only for named things does not hear of other things. */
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

  /** Those whose Verify or Deploy has all the words of one of these, and those of the views that they made. */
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

const RUNS_CODE = /^(?:execute|call|prepare|cascade)$/;

function hasNoBounds(statement: Statement): boolean {
  if (statement.kind === 'client') return statement.mayDoAnything;
  if (statement.startsWith('REVOKE')) return !namesItsObjects(statement);
  const isOfEverything = statement.effects.some(({ type }) =>
    /^(?:schema|database|extension|owned|role|user)$/.test(type),
  );
  return (
    statement.isDestructive && (isOfEverything || (statement.has('CASCADE') && !statement.has('DELETE|UPDATE CASCADE')))
  );
}

/** Of a REVOKE. One of a role, or on a whole schema or database, does not. */
function namesItsObjects(statement: Statement): boolean {
  const { effects } = statement;
  const isNamed = ({ type, object }: Effect): boolean =>
    /^(?:table|sequence|function|procedure)$/.test(type) && !!object.name;
  const isWider = statement.has('ON ALL|ROUTINE|LANGUAGE|FOREIGN|LARGE') || statement.has('*|CASCADE|PROXY');
  return effects.length > 0 && effects.every(isNamed) && !isWider;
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
