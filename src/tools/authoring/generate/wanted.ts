import type { Options } from '../../../core/engine/options.ts';
import { GomisqlError, type Problem } from '../../../core/errors.ts';
import type { Node } from '../../../core/plan/graph.ts';
import { parseScript } from '../../../core/project/script.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import { type Statement, statementsOf } from '../../../core/sql/statement.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import type { Counter } from '../../catalog/driver.ts';
import { type Catalog, objectsOf } from '../../catalog/model.ts';
import { readDefinitions } from '../../catalog/read.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { inOrderOf } from '../order.ts';
import type { SchemaText } from '../schema-file/source.ts';
import { forgetKeepers } from './left-alone.ts';

// The schema that the user wants, from a file of SQL or a folder of them.

export interface Wanted {
  catalog: Catalog;
  /** All the files' text, with no variable filled in. */
  text: string;
  counters: Counter[];
  /** The words of its REVOKEs. */
  revoked: Set<string>;
  /** What it uses of the target's, and does not make. */
  standIns: string[];
}

/** The names that must be there before it runs. A body that the server does not look into needs none. */
function needsOf({ statements, text }: Section): { tables: Set<string>; words: Set<string> } {
  const isChecked = (statement: Statement): boolean =>
    !/^(?:function|procedure|trigger|event)$/.test(statement.effects[0]?.type ?? '');
  const tables = [
    ...statements.filter(isChecked).flatMap(({ tablesUsed }) => tablesUsed),
    ...effectsOf({ statements }).flatMap(({ action, object, table }) => table ?? (action === 'create' ? [] : object)),
  ].map(({ name }) => name);
  const bodies = statements.some((statement) => statement.has('LANGUAGE SQL')) ? wordsOf(text) : [];
  return {
    tables: new Set([...tables, ...bodies]),
    words: new Set([...statements.flatMap(({ names }) => names), ...bodies]),
  };
}

/** Each file after those that make what it refers to. */
function inOrderOfReference(sections: Section[]): Section[] {
  const made = new Map(
    sections.map((section) => [section, effectsOf(section).filter(({ action }) => action === 'create')]),
  );
  return inOrderOf(sections, (section) => {
    const { tables, words } = needsOf(section);
    const isNeeded = ({ type, object, table }: Effect): boolean =>
      type === 'extension' || (!table && (/table|view/.test(type) ? tables : words).has(object.name));
    return sections.filter((other) => made.get(other)?.some(isNeeded));
  });
}

/** Loads it into a scratch database of its own, and reads the catalog there. `name` is for the error. */
export async function loadWanted(
  shared: ScratchFactory,
  { name, texts }: { name: string; texts: SchemaText[] },
  prelude: Node[],
  { variables }: Options,
): Promise<Wanted> {
  const factory = shared.sibling();
  const { syntax, ddl, rows } = factory.driver;
  const files = texts.map(({ file, text }) => ({ file, text: ddl.loadable?.(text) ?? text }));
  const sections = files.flatMap(({ file, text }) => parseScript(file, text, syntax, variables) ?? []);
  const scripts = inOrderOfReference(sections).map((deploy) => ({ name: deploy.file, deploy }));
  await factory.admit([...prelude, ...scripts], [...prelude, ...scripts]);
  let counters: Counter[] = [];
  const load = async (bare: boolean): Promise<Catalog | Problem> => {
    const scratch = await factory.create([], bare);
    for (const { deploy } of scripts) {
      const problem = await scratch.run(deploy);
      if (problem) return problem;
    }
    const session = await scratch.database.session();
    const catalog = await readDefinitions(session, factory.driver);
    counters = await rows.counters(session, catalog);
    return catalog;
  };
  // It may stand on what `#Always: first` makes, or make that itself.
  let loaded = await load(true);
  if (!(loaded instanceof Map) && prelude.length > 0) loaded = await load(false);
  if (!(loaded instanceof Map)) throw new GomisqlError('usage', `${name} does not load`, { problems: [loaded] });
  keepWording(loaded, sections, syntax);
  forgetKeepers(loaded);
  const revokes = sections.flatMap(({ statements }) => statements.filter((each) => each.startsWith('REVOKE')));
  return {
    catalog: loaded,
    text: files.map(({ text }) => text).join('\n'),
    counters: counters.filter(({ object, next }) => next !== BigInt(object.traits.start ?? 1)),
    revoked: new Set(revokes.flatMap(({ code }) => wordsOf(code))),
    standIns: factory.standIns,
  };
}

/** A server prints a view in its own words. The user's are better, unless they mean something else elsewhere. */
function keepWording(catalog: Catalog, sections: Section[], syntax: Syntax): void {
  const views = objectsOf(catalog, 'view').filter(({ schema }) => !schema);
  for (const { text, statements } of sections) {
    if (statements.some((statement) => statement.has('SEARCH_PATH') || statement.kind === 'session')) continue;
    for (const [statement, { start, bodyEnd }] of statementsOf(text, syntax)) {
      const [effect] = statement.effects;
      if (effect?.type !== 'view' || !statement.startsWith('CREATE') || statement.has('SELECT|.|,|DISTINCT *'))
        continue;
      const [view, twin] = views.filter(({ name }) => name.toLowerCase() === effect.object.name);
      const sql = text.slice(start, bodyEnd).trim();
      if (view && !twin && !effect.object.qualifier && !/--.*$|\bIF NOT EXISTS\b/i.test(sql)) view.notes.written = sql;
    }
  }
}
