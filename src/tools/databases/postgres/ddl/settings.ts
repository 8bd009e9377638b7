import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { Change, SchemaObject } from '../../../catalog/model.ts';
import type { Trait } from '../../../catalog/traits.ts';
import { alterTable, nameOf, referenceTo, spell } from './names.ts';

// The traits that a statement of their own sets, on a new object as on an old one.

type Setter = (value: string | undefined, object: SchemaObject, before?: SchemaObject) => string | string[];

const alter = (object: SchemaObject): string => {
  if (object.kind === 'column') return `${alterTable(object)} ALTER COLUMN ${spell(object.name)}`;
  return object.kind === 'constraint' ? `ALTER INDEX ${nameOf(object)}` : `ALTER ${referenceTo(object)}`;
};
const itemsOf = (list?: string): string[] => list?.split(', ') ?? [];

function options(trait: Trait, prefix = ''): Setter {
  return (value, object, before) => {
    const namesOf = (list?: string): string[] => itemsOf(list).map((each) => prefix + each.replace(/=.*/s, ''));
    const dropped = namesOf(before?.traits[trait]).filter((name) => !namesOf(value).includes(name));
    const wanted = itemsOf(value).map((each) => prefix + each);
    return [
      ...(dropped.length > 0 ? [`${alter(object)} RESET (${dropped.join(', ')})`] : []),
      ...(wanted.length > 0 ? [`${alter(object)} SET (${wanted.join(', ')})`] : []),
    ];
  };
}

const STORAGES: Record<string, string> = { p: 'PLAIN', e: 'EXTERNAL', m: 'MAIN', x: 'EXTENDED' };
const COMPRESSIONS: Record<string, string> = { p: 'pglz', l: 'lz4' };
const FIRINGS: Record<string, string> = { D: 'DISABLE', R: 'ENABLE REPLICA', A: 'ENABLE ALWAYS' };

type Setters = Partial<Record<Trait, Setter>>;

const SETTERS: Setters = {
  comment: (value, object) => `COMMENT ON ${referenceTo(object)} IS ${value ? syntax.literal(value) : 'NULL'}`,
  options: options('options'),
  'toast options': options('toast options', 'toast.'),
  persistence: (value, object) => `${alter(object)} SET ${value ? 'UNLOGGED' : 'LOGGED'}`,
  tablespace: (value, object) => `${alter(object)} SET TABLESPACE ${spell(value ?? 'pg_default')}`,
  'access method': (value, object) => `${alter(object)} SET ACCESS METHOD ${spell(value ?? 'heap')}`,
  'row security': (value, object) => `${alter(object)} ${value ? 'ENABLE' : 'DISABLE'} ROW LEVEL SECURITY`,
  'forced row security': (value, object) => `${alter(object)} ${value ? '' : 'NO '}FORCE ROW LEVEL SECURITY`,
  storage: (value, object) => `${alter(object)} SET STORAGE ${STORAGES[value ?? 'x']}`,
  compression: (value, object) => `${alter(object)} SET COMPRESSION ${COMPRESSIONS[value ?? ''] ?? 'DEFAULT'}`,
  enabled: (value, object) => `${alterTable(object)} ${FIRINGS[value ?? ''] ?? 'ENABLE'} TRIGGER ${spell(object.name)}`,
  statistics(value, object, before) {
    if (object.kind === 'column') return `${alter(object)} SET STATISTICS ${value ?? -1}`;
    const resets = itemsOf(before?.traits.statistics).map((each) => each.replace(/ .*/, ' -1'));
    return [...resets, ...itemsOf(value)].map(
      (each) => `${alter(object)} ALTER COLUMN ${each.replace(' ', ' SET STATISTICS ')}`,
    );
  },
};

/** These name objects that are made later. */
const LAST_SETTERS: Setters = {
  'replica identity': (value, object) =>
    `${alter(object)} REPLICA IDENTITY ${value?.replace(/\S*\./, '') ?? 'DEFAULT'}`,
  'clustered on': (value, object) =>
    `${alter(object)} ${value ? `CLUSTER ON ${value.replace(/\S*\./, '')}` : 'SET WITHOUT CLUSTER'}`,
  'owned by': (value, object) => `${alter(object)} OWNED BY ${value?.replace(/[^.]*$/, spell) ?? 'NONE'}`,
  rules(_, object, before) {
    const [was = {}, is = {}]: Record<string, string>[] = [before, object].map((each) =>
      JSON.parse(each?.notes.rules ?? '{}'),
    );
    const missingFrom = (own: Record<string, string>, other: Record<string, string>): string[] =>
      Object.keys(own).filter((name) => own[name] !== other[name]);
    return [
      ...missingFrom(was, is).map((name) => `DROP RULE ${spell(name)} ON ${nameOf(object)}`),
      ...missingFrom(is, was).map((name) => `${is[name]}`.replace(/;$/, '')),
    ];
  },
};

export const isSetting = (trait: Trait): boolean => trait in SETTERS || trait in LAST_SETTERS;

/** The statements for these traits: those that can follow the object at once, and those that go last. */
export function settingsOf({ object, before }: Change, traits: Trait[]): { now: string[]; last: string[] } {
  const apply = (setters: Setters): string[] =>
    traits.flatMap((trait) => setters[trait]?.(object.traits[trait], object, before) ?? []).map((sql) => `${sql};`);
  return { now: apply(SETTERS), last: apply(LAST_SETTERS) };
}
