// What some Deploys or Reverts would take from the development database. They are tried in a scratch one to find out.

import type { Session } from '../../../core/client/session.ts';
import { type ObjectName, sqlName } from '../../../core/databases/lookups.ts';
import { plural } from '../../../core/names.ts';
import type { Node } from '../../../core/plan/graph.ts';
import { effectsOf, isDestructive, type Section } from '../../../core/project/section.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { seeingAllRows } from '../../../core/sql/row-security.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { type Catalog, objectsOf } from '../../catalog/model.ts';
import { labelOf, ownerOf } from '../../catalog/names.ts';
import { readCatalog } from '../../catalog/read.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { lossesBetween } from '../losses.ts';
import { remadeTables } from '../proof/prove.ts';
import { nameAfter, nameBefore } from '../renamed.ts';
import { mayOverwrite, overwrittenBy } from './overwrites.ts';
import type { Round } from './round.ts';

export interface Threat {
  /** By the name that it has before all of them. */
  object: ObjectName;
  /** Such as `drops column users.fax`. */
  what: string;
  by: string;
}

export interface NamedSection {
  name: string;
  section: Section;
}

function mayLose(section: Section): boolean {
  const replaces = section.statements.some((each) => each.mayDoAnything || each.has('OR REPLACE TABLE'));
  return replaces || isDestructive(section) || effectsOf(section).some(({ detail }) => detail === 'type');
}

/** `history` is what the database has had. */
export async function threatsOf(round: Round, history: Node[], steps: NamedSection[]): Promise<Threat[]> {
  const { factory: shared, notes } = round;
  // In a database of its own, changing values is what the author wrote an UPDATE for.
  const overwrites = (section: Section): boolean => !notes.isOwnDatabase && mayOverwrite(section);
  const end = steps.findLastIndex(({ section }) => mayLose(section) || overwrites(section)) + 1;
  if (end === 0) return [];
  const factory = shared.sibling({ warn: () => {} });
  const admitted = [...history, ...steps.map(({ name, section }) => ({ name, deploy: section }))];
  await factory.admit(admitted, admitted);
  const scratch = await factory.create(history);
  const threats: Threat[] = [];
  for (const [at, { name: by, section }] of steps.slice(0, end).entries()) {
    const earlier = steps.slice(0, at).map((step) => step.section);
    const overwritten = overwrites(section) ? await overwrittenBy(scratch, section) : [];
    for (const { object, what } of [...overwritten, ...(await takenBy(scratch, section))])
      threats.push({ object: nameBefore(earlier, object), what, by });
  }
  return threats;
}

async function takenBy(scratch: Scratch, section: Section): Promise<Omit<Threat, 'by'>[]> {
  const read = async (): Promise<Catalog> => readCatalog(await scratch.database.session(), scratch.driver);
  const before = mayLose(section) && (await read());
  const problem = await scratch.run(section);
  if (!before) return [];
  const tables = objectsOf(before, 'table');
  const words = new Set(wordsOf(section.text));
  // Then nothing shows what it would do here.
  if (problem)
    return tables
      .filter(({ name }) => mentions(words, name))
      .map((object) => ({ object, what: `may change ${labelOf(object)}` }));

  const after = await read();
  const isRenamed = (object: ObjectName): boolean =>
    [...after.values()].some((other) => other.kind === object.kind && isSameName(other, nameAfter([section], object)));
  const lost = lossesBetween(before, after, scratch.driver).filter(
    ({ object, kind }) => object.kind !== 'sequence' && (kind !== 'dropped' || !isRenamed(object)),
  );
  const effects = effectsOf(section);
  const hidesDelete =
    section.statements.some(({ mayDoAnything }) => mayDoAnything) && (words.has('delete') || words.has('truncate'));
  const deletes = tables.filter((table) => {
    const names = [table, nameAfter([section], table)].map(({ name }) => name.toLowerCase());
    if (hidesDelete) return names.some((name) => mentions(words, name));
    return effects.some(({ action, object }) => action === 'delete' && names.includes(object.name));
  });
  const isCopied = (name: string): boolean =>
    (section.text.match(/\bINSERT\s+INTO\b[^;]*/gi) ?? []).some((sql) =>
      mentions(new Set(wordsOf(/\bFROM\b.*/is.exec(sql)?.[0] ?? '')), name),
    );
  const replaced = section.statements.flatMap((each) =>
    each.has('OR REPLACE TABLE') ? (each.effects[0]?.object.name ?? []) : [],
  );
  const remade = [...remadeTables(section, before, after), ...replaced].filter((name) => !isCopied(name));
  return [
    ...lost,
    ...deletes.map((object) => ({ object, what: `deletes from ${labelOf(object)}` })),
    ...tables
      .filter(({ name }) => remade.includes(name.toLowerCase()))
      .map((object) => ({ object, what: `drops and makes again ${labelOf(object)}, or a column of it` })),
  ];
}

function isSameName(a: ObjectName, b: ObjectName): boolean {
  const [first, second] = [a, b].map(({ schema, table, name }) => JSON.stringify([schema, table, name]).toLowerCase());
  return first === second;
}

/** Such as `3 rows`. Undefined if it holds nothing, or is not there. */
export async function contentOf(session: Session, object: ObjectName, syntax: Syntax): Promise<string | undefined> {
  const isColumn = object.kind === 'column';
  const counted = isColumn ? syntax.identifier(object.name) : '*';
  const query = `SELECT count(${counted}) FROM ${sqlName(ownerOf(object), syntax)};\n`;
  const count = Number(await session.query(seeingAllRows(query, syntax), 'count rows'));
  return count > 0 ? plural(count, isColumn ? 'value' : 'row') : undefined;
}

export function findIn(catalog: Catalog, object: ObjectName): ObjectName | undefined {
  return [...catalog.values()].find((other) => other.kind === object.kind && isSameName(other, object));
}
