import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { StatementSet } from '../../../catalog/driver.ts';
import { type Change, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { labelOf, ownerOf, pathOf } from '../../../catalog/names.ts';
import type { Work } from '../../../catalog/work.ts';
import { alterTable, definitionOf, nameOf, spell, tableOf, withSuffix } from './names.ts';
import { dropObject } from './objects.ts';
import { rename } from './renames.ts';
import { constraintBody } from './tables.ts';

// The forms that block no writes: a table that is in use is never scanned under a lock that stops them. And since
// these take several commits, an old rule stays until the new one holds.

/** In the order in which they run. Without `online`, all is a `change`. */
const PHASES = [
  'label',
  'prebuild',
  'unbuild',
  'change',
  'build',
  'validate',
  'constrain',
  'validate again',
  'retire',
  'unbuild again',
] as const;
export type Phase = (typeof PHASES)[number];

export class Phases {
  readonly cautions: string[] = [];
  private readonly statements = new Map<Phase, string[]>(PHASES.map((phase) => [phase, []]));
  /** The keys of the objects that are not there until `constrain`. */
  private readonly late = new Set<string>();
  /** The rules that could not stay, as `ruleOf` names them. What replaces them holds in the same commit. */
  private readonly lifted = new Set<string>();
  private blocks = false;

  constructor(
    private readonly work: Work,
    private readonly online: boolean,
  ) {}

  add(phase: Phase, ...statements: string[]): void {
    this.statements.get(this.online ? phase : 'change')?.push(...statements);
  }

  /** When an object can be made, or spoken of once it is made. */
  phaseOf({ key, uses = [] }: SchemaObject): Phase {
    if (uses.some((used) => this.late.has(used))) this.late.add(key);
    return this.late.has(key) ? 'constrain' : 'change';
  }

  createIndex(index: SchemaObject): void {
    const sql = `${definitionOf(index)};`;
    if (!this.canBuild(index) || this.phaseOf(index) !== 'change') {
      this.addAtOnce(index, sql);
      return;
    }
    const name = this.build(index, sql.startsWith('CREATE UNIQUE'), sql.replace(/^.*? ON /s, ''));
    if (name !== index.name) this.add('change', rename({ ...index, name }, index.name));
  }

  dropIndex(index: SchemaObject): void {
    const { from, gone } = this.work;
    const { uses = [] } = index;
    if (uses.length > 0 && uses.every((used) => gone.has(used) && from.get(used)?.kind === 'column')) return;
    const drop = (each: SchemaObject): string => `DROP INDEX CONCURRENTLY ${nameOf(each)};`;
    const isUnique = ruleOf(index).endsWith('key');
    const isReplacedLate = isUnique && this.newRulesOn(index).some((object) => !this.isEarly(object));
    if (this.isInUse(index) && !this.isLeanedOn(index) && !isReplacedLate) this.add('unbuild', drop(index));
    else if (this.canStay(index)) this.add('unbuild again', drop(this.outOfTheWay(index)));
    else {
      this.lifted.add(ruleOf(index));
      this.addAtOnce(index, dropObject(index), 'change');
    }
  }

  reindex(index: SchemaObject): void {
    this.add('change', `REINDEX INDEX ${nameOf(index)};`);
    this.noteBlocking(index);
  }

  addConstraint(constraint: SchemaObject): void {
    const body = constraintBody(constraint);
    const head = `${alterTable(constraint)} ADD CONSTRAINT ${spell(constraint.name)}`;
    const phase = this.phaseOf(constraint);
    const [, keyword, columns, deferral] = /^(PRIMARY KEY|UNIQUE) (\([^)]*\))((?: DEFERRABLE.*)?)$/.exec(body) ?? [];
    const canWait = this.isInUse(constraint) && !this.lifted.has(ruleOf(constraint));
    if (body.endsWith(' NOT VALID')) this.add(phase, `${head} ${body};`);
    else if (keyword && this.canBuild(constraint)) {
      const name = this.build(constraint, true, `${tableOf(constraint)} ${columns};`);
      this.add(this.phaseOf(constraint), `${head} ${keyword} USING INDEX ${spell(name)}${deferral};`);
    } else if (canWait && /^(?:CHECK|FOREIGN)/.test(body)) {
      this.add(phase, `${head} ${body} NOT VALID;`);
      this.add(phase === 'change' ? 'validate' : 'validate again', validate(constraint));
    } else this.addAtOnce(constraint, `${head} ${body};`);
  }

  dropConstraint(constraint: SchemaObject): void {
    const { to } = this.work;
    const definition = definitionOf(constraint);
    // SET NOT NULL makes this very constraint valid.
    if (definition.startsWith('NOT NULL') && constraint.uses?.some((key) => to.get(key)?.traits.nullable === 'false'))
      return;
    const isReplaced = this.newRulesOn(constraint).length > 0;
    if (isReplaced && this.canStay(constraint) && !/^(?:PRIMARY|NOT NULL)/.test(definition))
      this.add('retire', dropObject(this.outOfTheWay(constraint)));
    else {
      if (constraint.uses?.every((key) => to.has(key))) this.lifted.add(ruleOf(constraint));
      this.add('change', dropObject(constraint));
    }
  }

  /** The server skips its scan if a valid check says the same. */
  setNotNull(column: SchemaObject): void {
    const sql = `${alterTable(column)} ALTER COLUMN ${spell(column.name)} SET NOT NULL;`;
    if (!this.isInUse(column)) {
      this.addAtOnce(column, sql, 'change');
      return;
    }
    const check = {
      ...column,
      kind: 'constraint' as const,
      name: withSuffix(`${column.table}_${column.name}`, '_set'),
    };
    const condition = `CHECK (${spell(column.name)} IS NOT NULL)`;
    this.add('change', `${alterTable(column)} ADD CONSTRAINT ${spell(check.name)} ${condition} NOT VALID;`);
    this.add('validate', validate(check));
    this.statements.get('constrain')?.unshift(sql, dropObject(check));
  }

  /** A new label is of no use before its commit. */
  parts(newLabels: string[]): StatementSet[] {
    const of = (...phases: Phase[]): string[] => phases.flatMap((phase) => this.statements.get(phase) ?? []);
    const rest = of(...PHASES.slice(1)).join('\n');
    const isUsed = newLabels.some((label) => rest.includes(syntax.literal(label)));
    const { cautions, blocks } = this;
    const parts: StatementSet[] = [
      { statements: isUsed ? of('label') : [], alone: true },
      { statements: of('prebuild'), alone: true },
      { statements: of('unbuild'), alone: true },
      { statements: isUsed ? of('change') : of('label', 'change'), cautions, blocks },
      { statements: of('build'), alone: true },
      { statements: of('validate', 'constrain') },
      { statements: of('validate again') },
    ].filter(({ statements }) => statements.length > 0);
    const last = parts.at(-1);
    if (last && !last.alone) last.statements.push(...of('retire'));
    else parts.push({ statements: of('retire') });
    return [...parts, { statements: of('unbuild again'), alone: true }];
  }

  /** One that may replace another is built beside it, so that the table is never without. Returns its name. */
  private build(object: SchemaObject, unique: boolean, rest: string): string {
    const isEarly = this.isEarly(object);
    const isTaken = this.work.drops.some(({ name }) => name === object.name);
    const name = isEarly && isTaken ? withSuffix(object.name, '_new') : object.name;
    this.add(
      isEarly ? 'prebuild' : 'build',
      // A build that fails leaves an invalid index, which would stop the next try.
      `DROP INDEX CONCURRENTLY IF EXISTS ${nameOf({ ...object, name })};`,
      `CREATE ${unique ? 'UNIQUE ' : ''}INDEX CONCURRENTLY ${spell(name)} ON ${rest}`,
    );
    if (!isEarly) this.late.add(object.key);
    return name;
  }

  private canBuild(object: SchemaObject): boolean {
    const rule = ruleOf(object);
    return this.isInUse(object) && (this.isEarly(object) || !(rule.endsWith('key') && this.lifted.has(rule)));
  }

  /** Whether it can be built before anything else is changed, and has a reason to. */
  private isEarly(object: SchemaObject): boolean {
    const { steps, drops } = this.work;
    const isUnsettled = ({ object: { key } }: Change): boolean => !!object.uses?.includes(key);
    const mayReplace = drops.some((old) => old.table === object.table && /index|constraint/.test(old.kind));
    return mayReplace && !steps.some(isUnsettled);
  }

  /** The indexes and constraints that its table gets, and the columns that become required. */
  private newRulesOn(old: SchemaObject): SchemaObject[] {
    const isRule = ({ object, before, traits }: Change): boolean =>
      before ? old.kind === 'constraint' && traits.includes('nullable') : /index|constraint/.test(object.kind);
    return this.work.steps
      .filter((step) => isRule(step) && step.object.table === old.table)
      .map(({ object }) => object);
  }

  /** Whether it is in the way of no other change. */
  private canStay(rule: SchemaObject): boolean {
    const { gone, steps } = this.work;
    const isRetyped = ({ object, traits }: Change): boolean =>
      !!rule.uses?.includes(object.key) && (traits.includes('type') || traits.includes('collation'));
    const losesWhatItUses = rule.uses?.some((key) => gone.has(key)) || steps.some(isRetyped);
    return this.isInUse(rule) && !this.isLeanedOn(rule) && !losesWhatItUses;
  }

  private isLeanedOn({ key }: SchemaObject): boolean {
    return [...this.work.from.values()].some((other) => other.uses?.includes(key));
  }

  /** Gives it another name, if a new object is to have its own. */
  private outOfTheWay(old: SchemaObject): SchemaObject {
    if (!this.work.steps.some(({ object }) => object.name === old.name && object.kind !== 'column')) return old;
    const name = withSuffix(old.name, '_old');
    this.add('change', rename(old, name));
    return { ...old, name };
  }

  private addAtOnce(object: SchemaObject, sql: string, phase = this.phaseOf(object)): void {
    this.add(phase, sql);
    this.noteBlocking(object);
  }

  private noteBlocking(object: SchemaObject): void {
    if (!this.ownerInUse(object)) return;
    this.blocks = true;
    this.cautions.push(`writes wait for the change to ${labelOf(object)}, since no safe form lets them go on`);
  }

  /** A partitioned table has none of these forms. */
  private isInUse(part: SchemaObject): boolean {
    const owner = this.ownerInUse(part);
    return !!owner && !owner.traits.partitioning;
  }

  private ownerInUse(part: SchemaObject): SchemaObject | undefined {
    const { from, gone } = this.work;
    const isOwner = (owner: SchemaObject): boolean => pathOf(owner) === pathOf(ownerOf(part));
    const owner = this.online ? objectsOf(from, 'table', 'view').find(isOwner) : undefined;
    return owner && !gone.has(owner.key) && !owner.notes.remote ? owner : undefined;
  }
}

/** Its table and its kind. All that keep rows apart are one kind. */
function ruleOf(object: SchemaObject): string {
  const definition = definitionOf(object);
  const isKey = /^(?:PRIMARY|EXCLUDE|(?:CREATE )?UNIQUE)/.test(definition);
  return `${tableOf(object)} ${isKey ? 'key' : definition.replace(/ .*/s, '')}`;
}

export function validate(constraint: SchemaObject): string {
  return `${alterTable(constraint)} VALIDATE CONSTRAINT ${spell(constraint.name)};`;
}
