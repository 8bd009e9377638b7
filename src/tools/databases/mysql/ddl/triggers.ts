// No statement replaces a trigger in its place, and none of this can be rolled back.
import { type Change, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import type { Work } from '../../../catalog/work.ts';
import { spell } from './names.ts';
import { create, definerOf, dropWhole } from './objects.ts';

/** It has only got another neighbour, since one before it comes or goes. */
export function keepsItsPlace({ before, after, traits }: Change, { from, to }: Pick<Work, 'from' | 'to'>): boolean {
  const isInBoth = (name?: string): boolean =>
    [from, to].every((catalog) => objectsOf(catalog, 'trigger').some((trigger) => trigger.name === name));
  const [was, is] = [before?.traits.follows, after?.traits.follows];
  return traits.join() === 'follows' && ((!!was && !isInBoth(was)) || (!!is && !isInBoth(is)));
}

export class Triggers {
  private readonly leaving: SchemaObject[];
  private readonly coming: SchemaObject[];
  /** The tables on which some go and some come. */
  readonly swapped: string[];

  constructor(private readonly work: Work) {
    const { drops, lateDrops, steps } = work;
    this.leaving = [...drops, ...lateDrops].filter(({ kind }) => kind === 'trigger');
    this.coming = steps.flatMap(({ object, before }) => (object.kind === 'trigger' && !before ? object : []));
    const tables = this.leaving.flatMap(({ table = '' }) =>
      this.coming.some((each) => each.table === table) ? table : [],
    );
    this.swapped = [...new Set(tables)];
  }

  /** With a binary log, an account that may drop a trigger may not be allowed to make one. */
  first(): string[] {
    const others = this.leaving.filter(({ table = '' }) => !this.swapped.includes(table)).map(dropWhole);
    const probes = this.coming.flatMap((trigger) =>
      this.swapped.includes(trigger.table ?? '') ? this.probe(trigger) : [],
    );
    return [...new Set(probes), ...others];
  }

  /** Writes wait while a table is without its old trigger and its new one. */
  swap(): string[] {
    const isSwapped = ({ table = '' }: SchemaObject): boolean => this.swapped.includes(table);
    const locks = this.swapped.map((table) => `${spell(table)} WRITE`);
    const swaps = [
      `LOCK TABLES ${locks.join(', ')};`,
      ...this.leaving.filter(isSwapped).map(dropWhole),
      ...this.coming.filter(isSwapped).map((trigger) => this.create(trigger)),
      'UNLOCK TABLES;',
    ];
    const others = this.coming.filter((trigger) => !isSwapped(trigger)).map((trigger) => this.create(trigger));
    return [...(locks.length > 0 ? swaps : []), ...others];
  }

  private probe(trigger: SchemaObject): string {
    const definer = definerOf(trigger, this.work.from.get(trigger.key));
    return `-- This fails, before anything is changed, if the account may not make a trigger.
CREATE ${definer}TRIGGER gomisql_probe AFTER DELETE ON ${spell(this.swapped[0] ?? '')} FOR EACH ROW DO 0;
DROP TRIGGER gomisql_probe;`;
  }

  /** They are made in the order in which they fire, so each goes before the next that is there already. */
  private create(trigger: SchemaObject): string {
    const group = objectsOf(this.work.to, 'trigger').filter(({ traits }) => traits.fires === trigger.traits.fires);
    const next = group
      .slice(group.findIndex(({ key }) => key === trigger.key))
      .find((each) => !this.coming.includes(each));
    const place = next ? ` PRECEDES ${spell(next.name)}` : '';
    const sql = (trigger.notes.sql ?? '')
      .replace(/^CREATE /, () => `CREATE ${definerOf(trigger, this.work.from.get(trigger.key))}`)
      .replace(/(\sFOR\s+EACH\s+ROW)(?:\s+(?:FOLLOWS|PRECEDES)\s+(?:`[^`]*`|\S+))?/i, (_, head) => head + place);
    return create(trigger, sql);
  }
}
