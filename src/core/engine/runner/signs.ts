// What shows whether a statement took effect: the objects that it makes or drops, looked at before it and after.

import type { ObjectKind } from '../../databases/lookups.ts';
import { driverOf } from '../../databases/target.ts';
import type { Section } from '../../project/section.ts';
import type { Unit } from '../../project/units.ts';
import { unitsOf } from '../../project/units.ts';
import { partOf } from '../../sql/cursor.ts';
import { failsAsAWhole } from '../../sql/first-change.ts';
import { failingTwice } from '../../sql/half-way.ts';
import { movesNames } from '../../sql/session-use.ts';
import type { Site } from './job.ts';

export interface Sign {
  /** Yields a row if the object is there. */
  source: string;
  afterwards: '0' | '1';
}

/** None unless the statement does all or nothing, and its names mean the same in a session of ours. */
export function signsOf({ target }: Pick<Site, 'target'>, units: Unit[], unit: Unit): Sign[] {
  const [statement, second] = unit.statements;
  const does = statement?.does;
  if (!statement || second || !does || !('isConcurrent' in does)) return [];
  const isWhole = failsAsAWhole(statement) || (does.isConcurrent && does.effects[0]?.type === 'index');
  if (!isWhole || units.slice(0, units.indexOf(unit)).some(movesNames)) return [];

  const { lookups } = driverOf(target);
  const signs = does.effects.flatMap(({ action, type, object, table }): Sign[] => {
    const isPlain = object.name && !object.qualifier && !table?.qualifier;
    const name = { kind: type as ObjectKind, table: partOf(table), name: partOf(object) ?? '' };
    const source = isPlain && /create|drop/.test(action) && lookups[name.kind]?.(name);
    return source ? [{ source, afterwards: action === 'create' ? '1' : '0' }] : [];
  });
  // One that is dropped and made again looks the same either way.
  const names = does.effects.flatMap(({ object, newName }) => [object.name, newName?.name]).filter(Boolean);
  return new Set(names).size === names.length ? signs : [];
}

/**
 * The objects at which a Deploy would fail if it ran again, after so many of its statements were begun. Undefined unless
 * that is known to be the worst that could happen.
 */
export function obstaclesToStartOver(
  site: Pick<Site, 'target'>,
  deploy: Section,
  begun = Number.POSITIVE_INFINITY,
): Sign[] | undefined {
  const units = unitsOf(deploy, site.target.syntax).filter(({ from }) => from < begun);
  const failing = failingTwice(units.flatMap(({ statements }) => statements));
  if (!failing || units.some(({ statements }) => statements.length === 0)) return undefined;
  const concerned = units.filter(({ statements }) => statements.some((each) => failing.includes(each)));
  const signs = concerned.map((unit) => signsOf(site, units, unit));
  return signs.every(({ length }) => length > 0) ? signs.flat() : undefined;
}

/** A digit for each: 1 if it is there. */
export async function lookAt({ database }: Pick<Site, 'database'>, signs: Sign[]): Promise<string | undefined> {
  if (signs.length === 0) return undefined;
  const selects = signs.map(({ source }) => `SELECT CASE WHEN EXISTS (SELECT 1 FROM ${source}) THEN 1 ELSE 0 END;\n`);
  return (await database.query(selects.join(''), 'look at the schema')).replaceAll('\n', '');
}

/**
 * Undefined if nothing shows it. A name that is not found says nothing by itself: it may be spelled in another way.
 * So a statement has not run only if what it drops is still there, or if running it again would be an error.
 */
export function tookEffect(signs: Sign[], before = '', now = '', failsIfRepeated = false): boolean | undefined {
  const telling = signs.flatMap(({ afterwards }, at) =>
    before[at] && now[at] && before[at] !== afterwards ? [{ afterwards, isSo: now[at] === afterwards }] : [],
  );
  if (telling.length === 0) return undefined;
  if (telling.every(({ isSo }) => isSo)) return true;
  if (telling.some(({ isSo }) => isSo)) return undefined;
  return failsIfRepeated || telling.some(({ afterwards }) => afterwards === '0') ? false : undefined;
}
