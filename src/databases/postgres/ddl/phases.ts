import type { Part } from '../../../catalog/driver.ts';
import type { Change, SchemaObject } from '../../../catalog/model.ts';
import { objectsOf } from '../../../catalog/model.ts';
import { ownerOf, pathOf } from '../../../catalog/names.ts';
import type { Work } from '../../../catalog/work.ts';
import { syntax } from '../syntax.ts';
import { alterTable, definitionOf, nameOf, spell, tableOf, withSuffix } from './names.ts';
import { dropObject } from './objects.ts';
import { constraintBody } from './tables.ts';

// The forms that block no writes: a table that is in use is never scanned under a lock that stops them.

/** In the order in which they run. Without `online`, all is a `change`. */
const PHASES = ['label', 'prebuild', 'unbuild', 'change', 'build', 'validate', 'constrain', 'validate again'] as const;
export type Phase = (typeof PHASES)[number];

export class Phases {
  private readonly statements = new Map<Phase, string[]>(PHASES.map((phase) => [phase, []]));
  /** The keys of the objects that are not there until `constrain`. */
  private readonly late = new Set<string>();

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
    if (!this.isInUse(index) || this.phaseOf(index) !== 'change') {
      this.add(this.phaseOf(index), sql);
      return;
    }
    const name = this.build(index, sql.startsWith('CREATE UNIQUE'), sql.replace(/^.*? ON /s, ''));
    if (name !== index.name)
      this.add('change', `ALTER INDEX ${nameOf({ ...index, name })} RENAME TO ${spell(index.name)};`);
  }

  dropIndex(index: SchemaObject): void {
    const { from, gone } = this.work;
    const { key, uses = [] } = index;
    if (uses.length > 0 && uses.every((used) => gone.has(used) && from.get(used)?.kind === 'column')) return;
    const isLeanedOn = [...from.values()].some((other) => other.uses?.includes(key));
    if (this.isInUse(index) && !isLeanedOn) this.add('unbuild', `DROP INDEX CONCURRENTLY ${nameOf(index)};`);
    else this.add('change', dropObject(index));
  }

  addConstraint(constraint: SchemaObject): void {
    const body = constraintBody(constraint);
    const head = `${alterTable(constraint)} ADD CONSTRAINT ${spell(constraint.name)}`;
    const phase = this.phaseOf(constraint);
    const [, keyword, columns, deferral] = /^(PRIMARY KEY|UNIQUE) (\([^)]*\))((?: DEFERRABLE.*)?)$/.exec(body) ?? [];
    if (this.isInUse(constraint) && keyword) {
      const name = this.build(constraint, true, `${tableOf(constraint)} ${columns};`);
      this.add(this.phaseOf(constraint), `${head} ${keyword} USING INDEX ${spell(name)}${deferral};`);
    } else if (this.isInUse(constraint) && /^(?:CHECK|FOREIGN)/.test(body) && !body.endsWith(' NOT VALID')) {
      this.add(phase, `${head} ${body} NOT VALID;`);
      this.add(phase === 'change' ? 'validate' : 'validate again', validate(constraint));
    } else this.add(phase, `${head} ${body};`);
  }

  /** The server skips its scan if a valid check says the same. */
  setNotNull(column: SchemaObject): void {
    const sql = `${alterTable(column)} ALTER COLUMN ${spell(column.name)} SET NOT NULL;`;
    if (!this.isInUse(column)) {
      this.add('change', sql);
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
  parts(newLabels: string[]): Part[] {
    const of = (...phases: Phase[]): string[] => phases.flatMap((phase) => this.statements.get(phase) ?? []);
    const rest = of(...PHASES.slice(1)).join('\n');
    const isUsed = newLabels.some((label) => rest.includes(syntax.literal(label)));
    return [
      { statements: isUsed ? of('label') : [], alone: true },
      { statements: of('prebuild'), alone: true },
      { statements: of('unbuild'), alone: true },
      { statements: isUsed ? of('change') : of('label', 'change') },
      { statements: of('build'), alone: true },
      { statements: of('validate', 'constrain') },
      { statements: of('validate again') },
    ];
  }

  /** One that may replace another is built beside it, so that the table is never without. Returns its name. */
  private build(object: SchemaObject, unique: boolean, rest: string): string {
    const { steps, drops } = this.work;
    const isUnsettled = ({ object: { key } }: Change): boolean => !!object.uses?.includes(key);
    const mayReplace = drops.some((old) => old.table === object.table && /index|constraint/.test(old.kind));
    const isEarly = mayReplace && !steps.some(isUnsettled);
    const isTaken = drops.some(({ name }) => name === object.name);
    const name = isEarly && isTaken ? withSuffix(object.name, '_new') : object.name;
    const sql = `CREATE ${unique ? 'UNIQUE ' : ''}INDEX CONCURRENTLY ${spell(name)} ON ${rest}`;
    this.add(isEarly ? 'prebuild' : 'build', sql);
    if (!isEarly) this.late.add(object.key);
    return name;
  }

  /** A partitioned table has none of these forms. */
  private isInUse(part: SchemaObject): boolean {
    const isOwner = (owner: SchemaObject): boolean => pathOf(owner) === pathOf(ownerOf(part));
    const owner = this.online ? objectsOf(this.work.from, 'table', 'view').find(isOwner) : undefined;
    return !!owner && !this.work.gone.has(owner.key) && !owner.traits.partitioning && !owner.notes.remote;
  }
}

export function validate(constraint: SchemaObject): string {
  return `${alterTable(constraint)} VALIDATE CONSTRAINT ${spell(constraint.name)};`;
}
