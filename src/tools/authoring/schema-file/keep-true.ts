// What `pull` does to the schema file.
import { existsSync } from 'node:fs';
import { allowingNoFolder, loadGraph } from '../../../core/engine/sources.ts';
import { listNames } from '../../../core/names.ts';
import { alwaysOf } from '../../../core/plan/graph.ts';
import type { Catalog } from '../../catalog/model.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { differences } from '../converge.ts';
import { goalOf, listed } from '../generate/comparison.ts';
import { forgetKeepers } from '../generate/left-alone.ts';
import { loadWanted } from '../generate/wanted.ts';
import { Notes } from '../notes.ts';
import { changesSinceAgreement, noteAgreement } from './agreement.ts';
import { readSource, type SourceOptions, sqlFilesAt } from './source.ts';
import { updatedSchema, writeSchema } from './update.ts';

/**
 * It may hold edits for which no migration has been written yet. So it gets only what was `pulled`, unless it is known
 * to be unedited, or merely lacks things. Returns the files that it wrote, and what still differs.
 */
export async function keepSchemaTrue(
  factory: ScratchFactory,
  path: string,
  pulled: string[],
  options: SourceOptions & { exclude?: string[] },
): Promise<{ files: string[]; caution?: string }> {
  const { syntax } = factory.driver;
  const graph = loadGraph(allowingNoFolder(options), syntax);
  const history = graph.order.filter(({ always }) => always !== 'last');
  await factory.admit(history, history);
  const catalogOf = async (nodes: typeof history): Promise<Catalog> => {
    const { catalog } = await (await factory.create(nodes)).definitions();
    forgetKeepers(catalog);
    return catalog;
  };
  const to = await catalogOf(history);
  const texts = existsSync(path) && sqlFilesAt(path).length > 0 ? await readSource({ from: path }) : [];
  const own = await loadWanted(factory, { name: path, texts }, alwaysOf(graph, 'first'), options);
  const goal = goalOf(factory, graph, own, options.exclude);
  const notes = new Notes(options);
  const before =
    pulled.length > 0 && texts.length > 0 ? await catalogOf(history.filter(({ name }) => !pulled.includes(name))) : to;
  const ahead = differences(before, goal);
  const changes = changesSinceAgreement(notes, texts, graph, syntax);
  const isBehind = ahead.every(({ after }) => !after) || (!!changes && !changes.schema && !changes.hasLostFile);

  const update = { graph, path, texts, own: own.catalog, from: isBehind ? own.catalog : before, to };
  const isDue = differences(to, goal).length > 0 && (isBehind || before !== to);
  const updated = isDue ? await updatedSchema(factory, update, options) : texts;
  const files = writeSchema(texts, updated);
  if (!isBehind) {
    const labels = listNames(
      listed(ahead).map(({ label }) => label),
      3,
    );
    return { files, caution: `${path} differs from the migrations in ${labels}, which is left as it is` };
  }
  if (updated.length === 0) return { files };
  noteAgreement(notes, await readSource({ from: path }), graph, syntax);
  notes.save();
  return { files };
}
