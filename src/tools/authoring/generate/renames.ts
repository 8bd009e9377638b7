import type { ObjectName } from '../../../core/databases/lookups.ts';
import { declined, GomisqlError, usageError } from '../../../core/errors.ts';
import { listNames } from '../../../core/names.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Catalog, SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { readDefinitions } from '../../catalog/read.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { type Goal, runStatements, targetOf } from '../converge.ts';
import { type Loss, lossesBetween, rightsLost } from '../losses.ts';

// A rename looks just like a drop and an addition, so only the user can tell the two apart.

/** What to do about data that would be lost. */
export interface Question {
  /** Such as `drops column users.fax`. */
  what: string;
  /** The new names of which one could be its own. */
  candidates: string[];
  /** What would be lost is a right or a protection, and no data. */
  rights?: boolean;
}
export type Decision = { renameTo: string } | 'allow' | 'refuse';

export interface LossOptions {
  /** Each `table=new` or `table.column=new`. */
  renames?: string[];
  allowDrop?: boolean;
  /** Is asked about each loss that those two do not settle. */
  decide?(question: Question): Promise<Decision>;
}

export interface Leniency {
  /** Tells the losses that need no consent. */
  isPlain?(loss: Loss): boolean | Promise<boolean>;
  /** The names that an earlier draft or the user gave to this object. With this, a rename that does not fit is no error. */
  namesFor?(object: ObjectName, given: Map<string, string>): (string | undefined)[];
  /** What a refusal leaves undone. */
  outcome?: string;
}

/** Finds out which tables and columns are renamed, and that whatever else is lost may be. */
export class Decisions {
  /** What is lost with consent. */
  readonly allowed = new Set<string>();
  private readonly renamed = new Map<string, string>();

  constructor(
    private readonly options: LossOptions,
    private readonly leniency: Leniency = {},
  ) {
    for (const text of options.renames ?? []) {
      const [, path, name] = /^(.+?)=(.+)$/s.exec(text) ?? [];
      if (!path || !name)
        throw usageError(`--rename ${text} is not valid`, 'write --rename users.email=mail, or --rename users=people');
      this.renamed.set(path, name);
    }
  }

  /** Runs the renames in the scratch database. It asks nothing twice, so it can be done again in another. */
  async apply(scratch: Scratch, start: Catalog, goal: Goal): Promise<{ done: string[]; now: Catalog }> {
    const { driver } = scratch;
    const done: string[] = [];
    const unused = new Set(this.leniency.namesFor ? [] : this.renamed.keys());
    /** Each table that has been renamed, by its new path. */
    const formerly = new Map<string, ObjectName>();
    let now = start;
    for (const kind of ['table', 'column']) {
      const drops = lossesBetween(now, targetOf(now, goal), driver).filter((loss) => loss.kind === 'dropped');
      for (const loss of drops.filter(({ object }) => object.kind === kind)) {
        const { object } = loss;
        const oldTable = object.table ? formerly.get(pathOf(ownerOf(object))) : undefined;
        const names = [object, ...(oldTable ? [{ ...object, schema: oldTable.schema, table: oldTable.name }] : [])];
        const heir = await this.heirOf({ ...loss, heirs: loss.heirs.filter(({ key }) => !now.has(key)) }, names);
        if (!heir) continue;
        for (const name of names) unused.delete(pathOf(name));
        formerly.set(pathOf(heir), object);
        const statements = driver.ddl.rename?.(object, heir, now) ?? [renameStatement(object, heir.name, driver)];
        const problem = await runStatements(scratch, { statements });
        if (!problem) now = await readDefinitions(await scratch.database.session(), driver);
        if (!now.has(heir.key))
          throw new GomisqlError('failed', `cannot rename: ${problem?.message ?? `${pathOf(heir)} is not there then`}`);
        done.push(...statements);
      }
    }
    const [stray] = unused;
    if (stray)
      throw usageError(
        `--rename ${stray}=${this.renamed.get(stray)} does not fit: no table or column ${stray} goes away`,
      );
    const target = targetOf(now, goal);
    await this.requireConsent([...lossesBetween(now, target, driver), ...rightsLost(now, target, driver)]);
    return { done, now };
  }

  async requireConsent(losses: Loss[]): Promise<void> {
    const { decide, allowDrop } = this.options;
    const open: Loss[] = [];
    for (const loss of losses) {
      if (this.allowed.has(loss.what) || (await this.leniency.isPlain?.(loss))) continue;
      if (allowDrop) this.allowed.add(loss.what);
      else open.push(loss);
    }
    if (!decide && open.length > 0) throw refusalOf(open, this.leniency.outcome);
    for (const { what, kind } of open) {
      if ((await decide?.({ what, candidates: [], rights: kind === 'rights' })) !== 'allow') throw this.declined();
      this.allowed.add(what);
    }
  }

  /** `names` are those that it has and had. */
  private async heirOf(loss: Loss, names: ObjectName[]): Promise<SchemaObject | undefined> {
    const { object, what, heirs } = loss;
    const { namesFor, isPlain } = this.leniency;
    const candidates = candidatesOf(loss);
    const heirNamed = (given?: string): SchemaObject | undefined =>
      heirs.find((each, at) => candidates[at] === given || pathOf(each) === given);
    const path = names.map(pathOf).find((each) => this.renamed.has(each));
    const given = path && this.renamed.get(path);
    const heir = [given, ...names.flatMap((name) => namesFor?.(name, this.renamed) ?? [])].map(heirNamed).find(Boolean);
    if (heir) return heir;
    if (path) {
      const hint = candidates.length > 0 ? `the new ones are ${listNames(candidates)}` : undefined;
      throw usageError(`--rename ${path}=${given} does not fit: there is no new ${object.kind} ${given}`, hint);
    }
    const { decide, allowDrop } = this.options;
    if (!decide || allowDrop || candidates.length === 0 || this.allowed.has(what) || (await isPlain?.(loss)))
      return undefined;
    const answer = await decide({ what, candidates });
    if (answer === 'refuse') throw this.declined();
    if (answer === 'allow') this.allowed.add(what);
    else this.renamed.set(pathOf(object), answer.renameTo);
    return this.heirOf(loss, names);
  }

  private declined(): GomisqlError {
    const { outcome } = this.leniency;
    return outcome ? new GomisqlError('failed', `cancelled, so ${outcome}`) : declined();
  }
}

function candidatesOf({ object, heirs }: Loss): string[] {
  return heirs.map((heir) => (heir.schema === object.schema ? heir.name : pathOf(heir)));
}

function refusalOf(losses: Loss[], outcome = 'nothing was written'): GomisqlError {
  const problems = losses.map((loss) => {
    const [candidate, another] = candidatesOf(loss);
    const hint =
      candidate && `if it is renamed, add --rename ${pathOf(loss.object)}=${another ? 'NEW_NAME' : candidate}`;
    return { message: `it ${loss.what}`, hint };
  });
  if (losses.every(({ kind }) => kind === 'rights')) {
    const hint = 'if that is meant, add --allow-drop';
    return new GomisqlError('failed', `this would change who may do what, so ${outcome}`, { problems, hint });
  }
  const hint = problems.some((problem) => problem.hint)
    ? 'if the data may go, add --allow-drop'
    : 'if the data may go, add --allow-drop; a rename takes --rename table.old=new';
  return new GomisqlError('failed', `this would lose data, so ${outcome}`, { problems, hint });
}

function renameStatement({ schema, table, name }: ObjectName, to: string, { ddl: { spell } }: SchemaDriver): string {
  const alter = `ALTER TABLE ${schema ? `${spell(schema)}.` : ''}${spell(table ?? name)}`;
  return table ? `${alter} RENAME COLUMN ${spell(name)} TO ${spell(to)};` : `${alter} RENAME TO ${spell(to)};`;
}
