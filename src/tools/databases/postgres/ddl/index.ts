import type { Ddl, StatementSet } from '../../../catalog/driver.ts';
import { widens } from '../../../catalog/holds.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject, traitsIn } from '../../../catalog/model.ts';
import { labelOf, pathOf } from '../../../catalog/names.ts';
import { byTable } from '../../../catalog/read.ts';
import type { Trait } from '../../../catalog/traits.ts';
import { Progress, planWork, type Work, type WorkRules } from '../../../catalog/work.ts';
import { rows } from '../rows.ts';
import { alterColumn, catchUp, columnDefinition, isSerial, sequenceOf, sequenceOptions, takeOver } from './columns.ts';
import { define } from './define.ts';
import { firstStop } from './detours.ts';
import { alterTable, definitionOf, nameOf, referenceTo, spell } from './names.ts';
import { addLabels, alterGrant, createObject, dropObject, isReplaceable, labelsOf, replaceObject } from './objects.ts';
import { Phases, validate } from './phases.ts';
import { moveToSchema, renames } from './renames.ts';
import { seeds } from './seeds.ts';
import { isSetting, settingsOf } from './settings.ts';
import { simplify } from './simplify.ts';
import { createTable, moveTable } from './tables.ts';

const isComputed = ({ traits }: SchemaObject): boolean => /[sv]/.test(traits.generated ?? '');

const onlyGetsValid = ({ before, after }: Change): boolean =>
  before?.traits.definition === `${after?.traits.definition} NOT VALID`;

const rulesFor = (from: Catalog, to: Catalog): WorkRules => ({
  canAlter(change) {
    const { object, before = object, traits } = change;
    if (object.kind === 'column')
      return !isComputed(object) || !traits.some((trait) => trait === 'default' || trait === 'generated');
    if (/^(?:table|sequence|type|schema|extension|grant)$/.test(object.kind) || traits.every(isSetting)) return true;
    return onlyGetsValid(change) || isReplaceable(before, object);
  },
  isInTheWay(user, { object, before = object, traits }) {
    if (object.kind !== 'column' || !(traits.includes('type') || traits.includes('collation'))) return false;
    // The server makes these anew by itself, if they still make sense with the new type.
    if (user.kind === 'index') return false;
    if (user.kind !== 'constraint') return user.kind !== 'grant';
    const isWidened = widens(rows.holds(before, from), rows.holds(object, to));
    return !isWidened && /^(?:FOREIGN|CHECK)/.test(definitionOf(user));
  },
});

/** Words the work between two catalogs, step by step. */
class DdlPlanner {
  private readonly phases: Phases;
  private readonly progress: Progress;
  private readonly parts: Map<string, SchemaObject[]>;
  private readonly last: [SchemaObject, string[]][] = [];
  private readonly newLabels: string[] = [];
  /** The indexes that a replaced function has filled. */
  private readonly spoiled = new Set<SchemaObject>();
  private skipsBodies = false;

  constructor(
    private readonly work: Work,
    online: boolean,
  ) {
    this.phases = new Phases(work, online);
    this.progress = new Progress(work);
    this.parts = byTable(objectsOf(work.to, 'column', 'constraint'));
  }

  write(): StatementSet[] {
    this.drop(this.work.drops);
    for (const step of this.work.steps) {
      if (step.before) this.alter(step, step.before);
      else this.create(step);
      this.progress.done(step.object);
    }
    for (const index of this.spoiled) this.phases.reindex(index);
    for (const [object, statements] of this.last)
      this.phases.add(object.kind === 'sequence' ? 'change' : 'constrain', ...statements);
    this.drop(this.work.lateDrops);
    return this.phases.parts(this.newLabels);
  }

  private drop(objects: SchemaObject[]): void {
    const { gone } = this.work;
    // Together, since they may refer to each other.
    const tables = objects.filter(({ kind, notes }) => kind === 'table' && !notes.remote);
    for (const object of objects) {
      const { kind, notes, uses = [] } = object;
      const goesByItself =
        kind === 'sequence' ? notes.implicit === 'i' || gone.has(notes.column ?? '') : notes.implicit;
      if (goesByItself || (kind === 'grant' && uses.some((key) => gone.has(key)))) continue;
      if (kind === 'grant') this.phases.add('change', ...alterGrant({ object, before: object, traits: [] }));
      else if (kind === 'index') this.phases.dropIndex(object);
      else if (kind === 'constraint') this.phases.dropConstraint(object);
      else if (!tables.includes(object)) this.phases.add('change', dropObject(object));
      else if (object === tables.at(-1)) this.phases.add('change', `DROP TABLE ${tables.map(nameOf).join(', ')};`);
    }
  }

  private create(step: Change): void {
    const { object } = step;
    const { kind, notes } = object;
    const comesWithAnother = kind === 'sequence' ? this.comesWithColumn(object) : notes.implicit;
    if (!comesWithAnother && this.progress.isDue(object)) this.createByItself(object);
    const isWritten = (trait: string): boolean =>
      (/^(?:table|view)$/.test(kind) && /^(?:options|persistence)$/.test(trait)) ||
      (!!comesWithAnother && trait !== 'comment');
    this.set(
      step,
      traitsIn(object).filter((trait) => !isWritten(trait)),
    );
    const column = this.work.to.get(notes.column ?? '');
    if (column && this.work.from.has(column.key)) this.goOnCounting(object, column);
    if (kind === 'view' || kind === 'routine') this.keepOwner(object);
  }

  private goOnCounting(sequence: SchemaObject, column: SchemaObject): void {
    const { from } = this.work;
    const { notes, uses = [] } = from.get(column.key) as SchemaObject;
    const old = [notes.sequence, ...uses].map((key) => from.get(key ?? '')).find((each) => each?.kind === 'sequence');
    // That of an identity column goes when the column is altered.
    if (old?.notes.implicit === 'i') this.phases.add('change', takeOver(sequence, old));
    else if (old) this.last.push([sequence, [takeOver(sequence, old)]]);
    this.last.push([sequence, [catchUp(sequence, column)]]);
  }

  /** A view runs with its owner's rights, and so may a routine. */
  private keepOwner(object: SchemaObject): void {
    const before = this.work.from.get(object.key);
    const keeper = object.notes.keeper ?? before?.notes.keeper;
    if (keeper) this.last.push([object, [`ALTER ${referenceTo(object)} OWNER TO ${spell(keeper)};`]]);
    if (before)
      this.phases.cautions.push(
        `${labelOf(object)} is made anew, so it loses any grants and owner that were given by hand`,
      );
  }

  /** What was worked out with the old body is stored, and no statement of ours touches it otherwise. */
  private refreshUsersOf(routine: SchemaObject): void {
    const { from, to, gone } = this.work;
    const callers = new Set([routine.key]);
    for (const key of callers)
      for (const other of objectsOf(to, 'routine'))
        if (other.uses?.includes(key) || other.follows?.includes(key)) callers.add(other.key);
    for (const user of objectsOf(from, 'index', 'constraint', 'column')) {
      if (gone.has(user.key) || user.notes.implicit || !user.uses?.some((key) => callers.has(key))) continue;
      if (user.kind === 'index' || definitionOf(user).startsWith('EXCLUDE')) this.spoiled.add(user);
      else if (user.traits.generated === 's')
        this.phases.cautions.push(
          `${labelOf(user)} keeps the values that the old ${routine.name} gave, until its row is updated`,
        );
    }
  }

  private createByItself(object: SchemaObject): void {
    const { phases } = this;
    const { kind } = object;
    if (kind === 'routine') this.allowEarly(object);
    if (kind === 'table') phases.add('change', this.createTable(object));
    else if (kind === 'column') phases.add('change', `${alterTable(object)} ADD COLUMN ${this.describe(object)};`);
    else if (kind === 'constraint') phases.addConstraint(object);
    else if (kind === 'index') phases.createIndex(object);
    else if (kind === 'grant') phases.add(phases.phaseOf(object), ...alterGrant({ object, after: object, traits: [] }));
    else phases.add(phases.phaseOf(object), ...[createObject(object) ?? []].flat());
  }

  private createTable(table: SchemaObject): string {
    const parts = this.parts.get(pathOf(table)) ?? [];
    const columns = parts.filter(({ kind }) => kind === 'column');
    this.progress.done(table, ...columns);
    const constraints: SchemaObject[] = [];
    // Twice, since a foreign key may refer to a key of this same table.
    for (const part of [...parts, ...parts]) {
      const canStandInside = !part.notes.implicit && !definitionOf(part).endsWith(' NOT VALID');
      if (!this.progress.isDue(part) || !canStandInside) continue;
      if (!this.progress.isReady(part) || this.phases.phaseOf(part) !== 'change') continue;
      constraints.push(part);
      this.progress.done(part);
    }
    return createTable(table, columns, constraints, (column, isKey) => this.describe(column, isKey));
  }

  private alter(step: Change, before: SchemaObject): void {
    const { object, traits } = step;
    const { kind } = object;
    const add = (...statements: string[]): void => this.phases.add(this.phases.phaseOf(object), ...statements);
    const changes = (...some: Trait[]): boolean => some.some((trait) => traits.includes(trait));
    if (kind === 'grant') add(...alterGrant(step));
    if (kind === 'column') this.alterColumn(step, before);
    if (kind === 'table' && changes('parents', 'bounds')) add(...moveTable(before, object));
    if (kind === 'extension') add(`ALTER ${referenceTo(object)} SET SCHEMA ${object.traits.schema};`);
    if (kind === 'constraint' && changes('definition')) this.phases.add('validate', validate(object));
    if (kind === 'routine' && changes('definition')) {
      this.allowEarly(object);
      this.refreshUsersOf(object);
    }
    if (/view|routine/.test(kind) && changes('definition', 'aggregate')) add(replaceObject(object));
    if (kind === 'sequence') {
      const options = [...(changes('type') ? [`AS ${object.traits.type}`] : []), ...sequenceOptions(object, before)];
      if (options.length > 0) add(`ALTER SEQUENCE ${nameOf(object)} ${options.join(' ')};`);
    }
    if (changes('labels')) {
      this.newLabels.push(...labelsOf(object).filter((label) => !labelsOf(before).includes(label)));
      this.phases.add('label', ...(addLabels(before, object) ?? []));
    }
    this.set(step, traits);
  }

  private alterColumn({ object, traits }: Change, before: SchemaObject): void {
    const isOriginal = (other: Change): boolean => other.object.name === object.name && !other.object.notes.implicit;
    const followsAnother = traits.includes('type') || this.work.steps.some(isOriginal);
    if (object.notes.implicit && followsAnother) return;
    if (traits.includes('nullable') && object.traits.nullable === 'false' && !object.notes.automatic)
      this.phases.setNotNull(object);
    this.phases.add('change', ...alterColumn(before, object, traits, this.work.to));
    if (traits.includes('nullable') && object.traits.nullable === 'true')
      this.phases.add('change', `${alterTable(object)} ALTER COLUMN ${spell(object.name)} DROP NOT NULL;`);
  }

  private set(step: Change, traits: Trait[]): void {
    const { now, last } = settingsOf(step, traits);
    this.phases.add(this.phases.phaseOf(step.object), ...now);
    this.last.push([step.object, last]);
  }

  /** A routine that a table needs may name that table. Or its body may count on its caller's search_path. */
  private allowEarly({ follows = [], traits }: SchemaObject): void {
    const { from, to } = this.work;
    const named = follows.flatMap((key) => to.get(key) ?? []);
    const columns = named
      .flatMap((table) => this.parts.get(pathOf(table)) ?? [])
      .filter(({ kind }) => kind === 'column');
    const isEarly = [...named, ...columns].some((each) => !from.has(each.key) && this.progress.isDue(each));
    const isOffThePath = named.some(({ schema, name }) => schema && !traits.definition?.includes(`${schema}.${name}`));
    if (this.skipsBodies || !(isEarly || isOffThePath)) return;
    this.phases.add('change', 'SET check_function_bodies = false;');
    this.skipsBodies = true;
  }

  private comesWithColumn(sequence: SchemaObject): boolean {
    const { from, to } = this.work;
    const column = to.get(sequence.notes.column ?? '');
    if (sequence.notes.implicit === 'i') return true;
    return !!column && !from.has(column.key) && !from.has(sequence.key) && isSerial(column, sequence);
  }

  private describe(column: SchemaObject, isKey = false): string {
    const sequence = column.traits.default ? sequenceOf(column, this.work.to) : undefined;
    return columnDefinition(column, this.work.to, !!sequence && this.comesWithColumn(sequence), isKey);
  }
}

export const ddl: Ddl = {
  define,
  renames,
  rename: moveToSchema,
  write(from, wanted, { online = false }) {
    const to = firstStop(from, wanted);
    return new DdlPlanner(planWork(from, to, rulesFor(from, to)), online).write();
  },
  // pg_dump locks psql's own commands, which would stop ours, and empties the search path for all that follows.
  loadable: (dump) =>
    dump.replace(/^\\(?:un)?restrict \w+$|^SELECT pg_catalog\.set_config\('search_path', '', false\);$/gm, ''),
  simplify,
  spell,
  seeds,
};
