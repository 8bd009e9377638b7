// A Verify that stays true: of what its own Deploy did, and in terms that every server answers alike.

import { forbidRow, requireRow } from '../../../core/databases/lookups.ts';
import type { Section } from '../../../core/project/section.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { stringsIn } from '../../../core/sql/text.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Change, SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { keyOf } from '../../catalog/read.ts';
import type { Snapshot } from '../../scratch/scratch.ts';
import { inOneLine, isBaseline, joinLines, majorChanges, requirePresent, sourceOf, unquote } from './assertions.ts';
import type { Secrets } from './secrets.ts';

/** One thing that the Deploy did, and the statements that show it. */
interface Trace {
  object: SchemaObject;
  sql: string[];
  holds(snapshot: Snapshot): boolean;
}

export interface ProposedVerify {
  sql?: string;
  /** Why there is none, or why it is not enough without a receipt. */
  shortfall?: string;
  /** What it looks for, and what of that the Deploy makes. */
  objects?: { all: SchemaObject[]; made: SchemaObject[] };
}

/** `states` ends with the one just before the Deploy. */
export function stableVerify(
  states: Snapshot[],
  after: Snapshot,
  deploy: Section,
  driver: SchemaDriver,
  secrets: Secrets,
): ProposedVerify {
  const before = states.at(-1) as Snapshot;
  const changes = compareCatalogs(before.catalog, after.catalog);
  const isPartition = (object: SchemaObject): boolean =>
    [before, after].some(({ catalog }) => catalog.get(keyOf(ownerOf(object), driver))?.traits.bounds);
  const traces = majorChanges(changes, deploy)
    .filter(({ object }) => !isPartition(object) && !secrets.showIn(pathOf(object)))
    .flatMap((change) => tracesOf(change, changes, deploy, driver, secrets));
  for (const trace of isBaseline(changes) ? traces : []) {
    const isNew = !before.catalog.has(trace.object.key) && trace.object.kind !== 'grant';
    trace.sql = isNew ? [inOneLine(trace.object, changes, deploy, driver)] : trace.sql.map(joinLines);
  }
  if (traces.length === 0) return { shortfall: 'the schema keeps no lasting trace of it' };
  // One trace must do it alone: branches can be deployed in another order than this replay's.
  if (!traces.some((trace) => !states.some(trace.holds)))
    return { shortfall: 'the schema after it looks like an earlier one' };

  const sql = unquote([...new Set(traces.flatMap((trace) => trace.sql))].join('\n'), deploy, driver.syntax);
  const last = deploy.statements.findLast(({ changesSchema }) => changesSchema);
  const shows = ({ action, object, newName }: Effect): boolean =>
    traces.some((trace) => {
      const isWhole = trace.object.kind !== 'table' || action !== 'alter';
      return isWhole && mentions(new Set(wordsOf((newName ?? object).name)), trace.object.name);
    });
  const isComplete = deploy.nested || deploy.statements.length === 1 || last?.effects.some(shows);
  const all = traces.map(({ object }) => object);
  const objects = { all, made: all.filter(({ key }) => !before.catalog.has(key)) };
  return { sql, objects, shortfall: isComplete ? undefined : 'it could stop half way with its Verify passing' };
}

function tracesOf(change: Change, all: Change[], deploy: Section, driver: SchemaDriver, secrets: Secrets): Trace[] {
  const { object, before, after } = change;
  const source = sourceOf(object, deploy, driver);
  const now = ({ catalog }: Snapshot): SchemaObject | undefined => catalog.get(object.key);
  // A grant is known by its privileges, and one that is gone may have been given by hand.
  if (!source || (object.kind === 'grant' && !after)) return [];
  if (!before && object.kind !== 'grant')
    return [{ object, sql: [requirePresent(object, all, deploy, driver)], holds: (state) => !!now(state) }];
  if (after) {
    const factsOf = (some?: SchemaObject): string[] => (some ? driver.catalog.factsOf(some) : []);
    const news = factsOf(after).filter((fact) => !factsOf(before).includes(fact));
    return news
      .filter((fact) => !secrets.showIn(stringsIn(fact).join(' ')))
      .slice(0, !before && isBaseline(all) ? 1 : undefined)
      .map((fact) => ({
        object,
        sql: [requireRow(`${source}\n    AND ${fact}`)],
        holds: (state) => factsOf(now(state)).includes(fact),
      }));
  }
  // An index that a constraint has taken over is still there.
  if (object.kind === 'index' && all.some((other) => !other.before && other.object.name === object.name)) return [];
  if (!object.table) return [{ object, sql: [forbidRow(source)], holds: (state) => !now(state) }];
  // Without its table, a part is absent too.
  const owner = ownerOf(object);
  const hasOwner = ({ catalog }: Snapshot): boolean => catalog.has(keyOf(owner, driver));
  if (all.some((other) => other.object.key === keyOf(owner, driver) && !other.after)) return [];
  const sql = [requirePresent(owner, all, deploy, driver), forbidRow(source)];
  return object.kind === 'trigger' ? [] : [{ object, sql, holds: (state) => hasOwner(state) && !now(state) }];
}
