// Foreign keys tie tables to each other, so they go first and come last. One that is replaced stays until its heir holds.
import { objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { labelOf } from '../../../catalog/names.ts';
import type { Work } from '../../../catalog/work.ts';
import { spell } from './names.ts';
import { alterTable, dropPart, isForeignKey, lineOf } from './tables.ts';

const ownColumnsOf = ({ traits }: SchemaObject): string => traits.columns?.replace(/ to [^,]*/g, '') ?? '';

export class ForeignKeys {
  private readonly leaving: SchemaObject[];
  /** By the old key. */
  private readonly heirs = new Map<SchemaObject, SchemaObject>();
  readonly cautions: string[] = [];

  constructor(private readonly work: Work) {
    const { from, gone, steps } = work;
    this.leaving = objectsOf(from, 'constraint').filter((key) => isForeignKey(key) && gone.has(key.key));
    const coming = steps.map(({ object }) => object).filter(isForeignKey);
    for (const old of this.leaving) {
      const heir = coming.find((key) => key.table === old.table && ownColumnsOf(key) === ownColumnsOf(old));
      const takesAnothersName = this.leaving.some(({ name }) => name !== old.name && name === heir?.name);
      const losesItsName = coming.some((key) => key !== heir && key.name === old.name);
      if (heir && this.canStay(old) && !takesAnothersName && !losesItsName) this.heirs.set(old, heir);
      else if (heir) this.cautions.push(`${labelOf(old)} is off while its columns change, so stop the writes to them`);
    }
  }

  first(): string[] {
    const { drops, lateDrops } = this.work;
    const tables = [...drops, ...lateDrops].filter(({ kind }) => kind === 'table');
    const place = (table?: string): number => tables.findIndex(({ name }) => name === table);
    const goesWithItsTable = ({ table, traits, uses = [] }: SchemaObject): boolean =>
      place(table) !== -1 &&
      (place(traits.references) === -1
        ? !uses.some((key) => this.isChanged(key, table))
        : place(traits.references) >= place(table));
    return this.leaving
      .filter((key) => !goesWithItsTable(key))
      .flatMap((key) => {
        const drop = this.heirs.has(key) ? [] : [dropPart(key)];
        return alterTable(key.table ?? '', [...drop, ...this.pinIndex(key)]);
      });
  }

  add(key: SchemaObject): string[] {
    const table = key.table ?? '';
    const [old] = [...this.heirs].find(([, heir]) => heir === key) ?? [];
    const add = (line: string): string[] => alterTable(table, [`ADD ${line}`]);
    if (!old) return add(lineOf(key));
    if (old.name !== key.name) return [...add(lineOf(key)), ...alterTable(table, [dropPart(old)])];
    // A key cannot be renamed. Its twin has checked the rows, so they need not be read again.
    const twin = { ...key, name: `${key.name.slice(0, 60)}_new` };
    return [
      ...add(lineOf(key).replace(spell(key.name), () => spell(twin.name))),
      ...alterTable(table, [dropPart(old)]),
      'SET @checks = @@foreign_key_checks, foreign_key_checks = 0;',
      ...add(lineOf(key)),
      'SET foreign_key_checks = @checks;',
      ...alterTable(table, [dropPart(twin)]),
    ];
  }

  private canStay({ table, traits, uses = [] }: SchemaObject): boolean {
    const { from, gone } = this.work;
    const losesIndex = objectsOf(from, 'index').some(
      (index) => gone.has(index.key) && [table, traits.references].includes(index.table),
    );
    return !losesIndex && !uses.some((key) => this.isChanged(key));
  }

  /** Of a column that is not in the table `except`. */
  private isChanged(key: string, except?: string): boolean {
    const { from, gone, steps } = this.work;
    return from.get(key)?.table !== except && (gone.has(key) || steps.some(({ object }) => object.key === key));
  }

  /** The server renames an index that it made for a key when another key comes. No catalog tells which those are. */
  private pinIndex(old: SchemaObject): string[] {
    const { from, gone, steps } = this.work;
    const isReplaced = steps.some(({ object }) => isForeignKey(object) && object.table === old.table);
    const isIts = ({ key, table, traits }: SchemaObject): boolean =>
      table === old.table && traits.type === 'BTREE' && traits.columns === ownColumnsOf(old) && !gone.has(key);
    const index = isReplaced && objectsOf(from, 'index').find(isIts);
    return index ? [dropPart(index), `ADD ${lineOf(index)}`] : [];
  }
}
