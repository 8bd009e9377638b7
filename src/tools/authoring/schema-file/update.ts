// Writes the schema file, or brings it up to date. Nothing is written that has not been loaded and compared.
import { existsSync, statSync } from 'node:fs';
import { writeNewFile } from '../../../core/engine/create.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { alwaysOf, type Graph } from '../../../core/plan/graph.ts';
import { readText } from '../../../core/project/load.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import type { Catalog, Change, SchemaObject } from '../../catalog/model.ts';
import { labelOf, ownerOf } from '../../catalog/names.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { differences, textOfPart } from '../converge.ts';
import { goalOf } from '../generate/comparison.ts';
import { loadWanted, type Wanted } from '../generate/wanted.ts';
import { rewrite } from '../suggest/amend.ts';
import { Secrets } from '../suggest/secrets.ts';
import { appendTo, editFiles } from './edit.ts';
import { joinDefinitions, printCatalog } from './print.ts';
import type { SchemaText, SourceOptions } from './source.ts';

export interface Update {
  graph: Graph;
  /** The file or folder, what it holds now, and what that builds. */
  path: string;
  texts: SchemaText[];
  own: Catalog;
  /** The change to carry over. Both have their definitions. */
  from: Catalog;
  to: Catalog;
}

type Options = SourceOptions & { exclude?: string[] };

function isFolder(path: string): boolean {
  return existsSync(path) ? statSync(path).isDirectory() : path.endsWith('/') || !/\.\w+$/.test(path);
}

/** Gives all the texts as they are to be, or throws. The edits that disturb least are tried first. */
export async function updatedSchema(factory: ScratchFactory, update: Update, options: Options): Promise<SchemaText[]> {
  const { graph, path, texts, own, from, to } = update;
  const { driver } = factory;
  const { syntax, ddl } = driver;
  const goalFor = (catalog: Catalog, standIns: string[] = []): ReturnType<typeof goalOf> =>
    goalOf(factory, graph, { catalog, text: '', counters: [], revoked: new Set(), standIns }, options.exclude);
  const isLeftOut = (catalog: Catalog): ((object: SchemaObject) => boolean) => {
    const { ignores } = goalFor(catalog);
    return (object) => !!ignores?.({ object, after: object, traits: [] }, new Map());
  };
  const expected = new Map(own);
  for (const { object, after } of compareCatalogs(from, to)) {
    if (after) expected.set(object.key, after);
    else expected.delete(object.key);
  }
  const folder = isFolder(path) ? path : undefined;
  const spelledOut = new Set<string | undefined>();
  const isSpelledOut = (table?: string): boolean => spelledOut.has(table?.replace(/.*\./s, ''));
  const edited = (wholly: (table: string) => boolean): SchemaText[] => {
    const [was = [], is = []] = [from, to].map((catalog) =>
      printCatalog(catalog, isLeftOut(catalog), driver, (table) => !isSpelledOut(table)),
    );
    if (texts.length === 0 && !folder) return [{ file: path, text: joinDefinitions(is) }];
    return editFiles(texts, { was, is, wholly, folder }, syntax);
  };
  const appended = (): SchemaText[] => {
    const sql = ddl
      .write(own, expected, {})
      .filter(({ statements }) => statements.length > 0)
      .map(textOfPart)
      .join('\n');
    return texts.map((each) =>
      each === texts.at(-1) ? { ...each, text: appendTo(each.text, `${sql}\n`, syntax) } : each,
    );
  };

  const known = [...graph.order.map(({ file }) => readText(file)), ...texts.map(({ text }) => text)].join('\n');
  const secrets = new Secrets(options.variables ?? {}, known, syntax);
  let obstacle = '';
  let tried = '';
  for (const attempt of [() => edited(isSpelledOut), () => edited(isSpelledOut), () => edited(() => true), appended]) {
    const result = attempt();
    const sql = result.map(({ text }) => text).join('\n');
    if (sql === tried || (result.length === 0 && obstacle)) continue;
    tried = sql;
    if (secrets.showIn(sql)) throw new GomisqlError('failed', `${path} would hold the value of a variable`);
    const loaded = await load(factory, { name: path, texts: result }, graph, options);
    const left: Change[] =
      typeof loaded === 'string'
        ? []
        : differences(loaded.catalog, { ...goalFor(expected, loaded.standIns), ordered: undefined });
    if (typeof loaded !== 'string' && left.length === 0) return result;
    obstacle = typeof loaded === 'string' ? loaded : `it would not give ${labelOf((left[0] as Change).object)}`;
    for (const { object } of left) spelledOut.add(ownerOf(object).name.toLowerCase());
  }
  throw new GomisqlError('failed', `no way was found to bring ${path} up to date: ${obstacle}`);
}

async function load(
  factory: ScratchFactory,
  schema: Parameters<typeof loadWanted>[1],
  graph: Graph,
  options: Options,
): Promise<Wanted | string> {
  try {
    return await loadWanted(factory, schema, alwaysOf(graph, 'first'), options);
  } catch (error) {
    if (!(error instanceof GomisqlError) || error.kind !== 'usage') throw error;
    return error.problems[0]?.message ?? error.message;
  }
}

/** Returns the files that have changed. */
export function writeSchema(before: SchemaText[], after: SchemaText[]): string[] {
  const changed = after.filter(({ file, text }) => !before.some((old) => old.file === file && old.text === text));
  for (const { file, text } of changed) {
    if (!before.some((old) => old.file === file)) writeNewFile(file, text);
    else
      rewrite(
        file,
        (raw) => (raw.startsWith('\ufeff') ? '\ufeff' : '') + text.replaceAll('\n', /\r\n?|\n/.exec(raw)?.[0] ?? '\n'),
      );
  }
  return changed.map(({ file }) => file);
}
