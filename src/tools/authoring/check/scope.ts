import type { Runnable } from '../../../core/plan/graph.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import type { Statement } from '../../../core/sql/statement.ts';

// Reading the whole catalog twice for each migration takes quadratic time. Most can only change the tables that they name.

const PLAIN_OBJECT = /^(?:table|column|constraint|index|view)$/;
const BEYOND_ITS_NAMES = ['RENAME|CHANGE|ATTACH|EXCHANGE|VIRTUAL', 'SET SCHEMA'];
const FOREIGN_KEY_ACTION = 'ON DELETE|UPDATE CASCADE|SET';

/** Follows a history, and tells for each migration the names beyond which it cannot change anything. */
export class Scopes {
  private hasEventTriggers = false;
  /** The words that may name a table whose shape others inherit. */
  private readonly parents = new Set<string>();
  /** Something makes a change to one table's rows change others. */
  private spreadsRows = false;
  /** A row that is written to one of these goes to another table. */
  private readonly views = new Set<string>();
  private readonly referredTo = new Set<string>();
  private readonly tableOfIndex = new Map<string, string>();

  /** To be called with every Deploy that runs. */
  note({ statements, text }: Section): void {
    // By the text, since a body may hold these.
    this.hasEventTriggers ||= /\bEVENT\s+TRIGGER\b/i.test(text);
    const isOfParents =
      /\b(?:INHERITS?|PARTITION)\b/i.test(text) ||
      effectsOf({ statements }).some(({ newName, object }) => newName && this.parents.has(object.name));
    for (const word of isOfParents ? wordsOf(text) : []) this.parents.add(word);
    for (const statement of statements) {
      const makesCode = statement.effects.some(({ type }) => /trigger|rule|function|procedure|extension/.test(type));
      if (statement.has('REFERENCES')) for (const { name } of statement.tablesUsed) this.referredTo.add(name);
      this.spreadsRows ||= makesCode || statement.mayDoAnything || statement.has(FOREIGN_KEY_ACTION);
      for (const { action, type, object, table, newName } of statement.effects) {
        if (type === 'view' || this.views.has(object.name)) this.views.add((newName ?? object).name);
        if (action === 'rename' && type === 'table') this.tableOfIndex.clear();
        if (action === 'create' && type === 'index' && table) this.tableOfIndex.set(object.name, table.name);
      }
    }
  }

  /** In lower case. Undefined if there is no telling. */
  of({ deploy, revert }: Runnable): string[] | undefined {
    this.note(deploy);
    const sections = revert ? [deploy, revert] : [deploy];
    const statements = sections.flatMap((section) => section.statements);
    if (this.hasEventTriggers || !statements.every((statement) => this.staysWithinNames(statement))) return undefined;
    const targets = effectsOf({ statements }).flatMap(({ table, object }) => wordsOf((table ?? object).name));
    if (targets.some((word) => this.parents.has(word))) return undefined;
    const indexes = effectsOf({ statements }).filter(({ type, table }) => type === 'index' && !table);
    const tables = indexes.map(({ object }) => this.tableOfIndex.get(object.name) ?? '');
    const names = [...new Set([...statements.flatMap((statement) => statement.names), ...tables])];
    // Databases differ in the lower case of other letters, and cut long names short.
    return names.every((name) => /^[ -~]{1,63}$/.test(name)) ? names : undefined;
  }

  private staysWithinNames(statement: Statement): boolean {
    const { kind, effects } = statement;
    if (!/^(?:create|alter|drop|rows)$/.test(kind) || statement.mayDoAnything || effects.length === 0) return false;
    const cascades = statement.has('CASCADE') && (kind === 'drop' || statement.has('DROP|TRUNCATE'));
    if (cascades || BEYOND_ITS_NAMES.some((phrase) => statement.has(phrase))) return false;
    // Other tables may refer to one that goes.
    if (kind === 'drop' && effects.some(({ type, object }) => type === 'table' && this.referredTo.has(object.name)))
      return false;
    const touchesRows = statement.leavesSessionState !== 'no' || (kind === 'drop' && effects[0]?.type === 'table');
    if (kind === 'rows' && effects.some(({ object }) => this.views.has(object.name))) return false;
    return !(touchesRows && this.spreadsRows) && effects.every(({ type }) => PLAIN_OBJECT.test(type));
  }
}
