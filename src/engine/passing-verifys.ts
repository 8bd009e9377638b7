import type { Node, Runnable } from '../plan/graph.ts';
import { closure, isRunnable } from '../plan/graph.ts';
import { Retirements } from '../plan/retirements.ts';
import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';
import type { Effect } from '../sql/effect.ts';
import { wordsOf } from '../sql/mentions.ts';
import type { Statement } from '../sql/statement.ts';
import type { Task } from './task.ts';

/** The migrations whose Verify passes, which a run must not break. */
export class PassingVerifys {
  readonly members = new Set<Runnable>();
  private readonly byWord = new Map<string, Runnable[]>();
  /** By the names in their Deploys. Most runs remove nothing, so it is filled only when asked. */
  private readonly byName = new Map<string, Runnable[]>();
  private unindexed: Runnable[] = [];
  private readonly made = new Map<string, string>();

  constructor(readonly retirements = new Retirements()) {}

  /** What is left of the Verify of each, for those that have some left. */
  questionsFor(nodes: Iterable<Node>): Map<Node, Section> {
    const questions = new Map<Node, Section>();
    for (const node of nodes) {
      const verify = this.retirements.verifyOf(node);
      if (verify) questions.set(node, verify);
    }
    return questions;
  }

  add(node: Runnable): void {
    this.members.add(node);
    this.unindexed.push(node);
    file(this.byWord, wordsOf(node.verify?.text ?? ''), node);
  }

  /** After a task has done its work, or had none to do. */
  update({ node, action }: Task): void {
    if (action === 'revert') this.retirements.withdraw(node);
    else if (isRunnable(node)) this.deployed(node);
  }

  deployed(node: Runnable): void {
    this.retirements.apply(node);
    for (const old of closure(node.replaces, 'replaces')) this.members.delete(old as Runnable);
    this.add(node);
  }

  /**
   * Those to verify again right after a task. Asking all of them each time would take quadratic time, so a section
   * is held against those that it can reach by name; the run's last check catches the rest.
   */
  suspectsOf({ node, section }: Task): Runnable[] {
    return node.always ? [] : (this.reachedBy(section) ?? [...this.members]);
  }

  /** Undefined if that may be any of them. */
  reachedBy(section: Section): Runnable[] | undefined {
    const { statements } = section;
    if (statements.some(hasNoBounds)) return undefined;
    const suspects = new Set(this.mentioning(effectsOf(section).flatMap(subjectsOf)));
    const removing = statements.filter((statement) => statement.isDestructive || statement.mayDoAnything);
    if (removing.length === 0) return [...suspects];

    this.indexDeploys();
    const names = new Set(effectsOf({ statements: removing }).flatMap(subjectsOf));
    // A body, or a statement that we cannot read, may work on whatever it names.
    if (removing.some(({ mayDoAnything, effects }) => mayDoAnything || effects.length === 0)) {
      const words = wordsOf(section.text.replace(/\$\w*\$/g, ' '));
      if (words.some((word) => RUNS_CODE.test(word) || /function|procedure/.test(this.made.get(word) ?? '')))
        return undefined;
      for (const word of words) if (this.made.has(word)) names.add(word);
    }
    for (const name of names) {
      for (const other of this.mentioning([name])) suspects.add(other);
      for (const other of this.byName.get(name) ?? []) {
        if (this.members.has(other)) suspects.add(other);
        // A view breaks along with what it reads.
        for (const { action, type, object } of effectsOf(other.deploy))
          if (action === 'create' && type === 'view') for (const word of wordsOf(object.name)) names.add(word);
      }
    }
    return [...suspects];
  }

  private indexDeploys(): void {
    for (const node of this.unindexed) {
      file(
        this.byName,
        node.deploy.statements.flatMap(({ names }) => names.flatMap(wordsOf)),
        node,
      );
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
  if (statement.startsWith('REVOKE|PRAGMA')) return statement.isDestructive;
  const isOfEverything = statement.effects.some(({ type }) =>
    /^(?:schema|database|extension|owned|role|user)$/.test(type),
  );
  return (
    statement.isDestructive && (isOfEverything || (statement.has('CASCADE') && !statement.has('DELETE|UPDATE CASCADE')))
  );
}

/** A column goes by its table, since many tables may have one of that name. */
function subjectsOf({ type, table, object, newName }: Effect): string[] {
  return wordsOf((type === 'column' && table ? [table.name] : [object.name, table?.name, newName?.name]).join(' '));
}

function file(index: Map<string, Runnable[]>, words: string[], node: Runnable): void {
  for (const word of new Set(words)) {
    const nodes = index.get(word);
    if (nodes) nodes.push(node);
    else index.set(word, [node]);
  }
}
