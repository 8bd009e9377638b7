// Makes the schema file and the migrations agree. Whichever of the two was edited, the other follows.

import { placeFor, twinOf } from '../../../core/engine/create.ts';
import { foldersOf } from '../../../core/engine/sources.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { alwaysOf, type Graph, type Node } from '../../../core/plan/graph.ts';
import { readText } from '../../../core/project/load.ts';
import { effectsOf } from '../../../core/project/section.ts';
import type { Change } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import type { Goal } from '../converge.ts';
import { compare, goalOf } from '../generate/comparison.ts';
import { writeDraft } from '../generate/generate.ts';
import { forgetKeepers } from '../generate/left-alone.ts';
import { findOldDraft, type OldDraft } from '../generate/old-draft.ts';
import { loadWanted, type Wanted } from '../generate/wanted.ts';
import { changesSinceAgreement, noteAgreement } from '../schema-file/agreement.ts';
import { definitionsIn } from '../schema-file/definitions.ts';
import { describeSource, readSource, type SchemaText, sourceOf } from '../schema-file/source.ts';
import { updatedSchema, writeSchema } from '../schema-file/update.ts';
import { readGraph } from './complete.ts';
import { noteFile, type Round, warn } from './round.ts';

/** Returns the graph as the files then are, and the schema that they build. */
export async function followSchema(round: Round, given: Graph): Promise<{ graph: Graph; goal: Goal }> {
  const { options, factory, notes, branches } = round;
  const { syntax } = factory.driver;
  const name = describeSource(sourceOf(options));
  const load = (texts: SchemaText[]): Promise<Wanted> =>
    loadWanted(factory, { name, texts }, alwaysOf(given, 'first'), options);
  let texts = await readSource(options);
  // An editor may empty a file before it writes it.
  if (given.order.length > 0 && texts.every(({ text }) => definitionsIn(text, syntax).length === 0))
    throw new GomisqlError('usage', `${name} holds no statement, so every table would go`, {
      hint: 'to fill it from the migrations, run: gomisql pull',
    });
  let wanted = load(texts);
  let graph = given;

  const changes = changesSinceAgreement(notes, texts, graph, syntax);
  const news = changes?.files ?? graph.order.filter(({ file }) => !branches.isReleased(file));
  const byHand = news.filter(({ file, always }) => !always && !notes.generatedAs(readText(file)));
  let agrees = !!changes && !changes.schema && !changes.hasLostFile && news.length === 0;
  if (byHand.length > 0) {
    const { found, replica, history } = await compare(factory.sibling(), graph, wanted, options.exclude);
    const path = sourceOf(options);
    const mayFollow = changes && !changes.schema && !changes.hasLostFile && typeof path === 'string';
    if (found.length > 0 && mayFollow) {
      const { catalog: to } = await (await replica.at(history)).definitions();
      forgetKeepers(to);
      const { catalog: own } = await wanted;
      const updated = await updatedSchema(factory, { graph, path, texts, own, from: own, to }, options);
      for (const file of writeSchema(texts, updated)) noteFile(round, 'updated', file);
      texts = await readSource(options);
      wanted = load(texts);
    } else requireNothingUndone(found, byHand, name);
    agrees = found.length === 0 || !!mayFollow;
  }
  if (!agrees) {
    await draft(round, graph, wanted);
    graph = readGraph(round);
  }
  const goal = goalOf(factory, graph, await wanted, options.exclude);
  noteAgreement(notes, texts, graph, syntax);
  notes.save();
  return { graph, goal };
}

/** A draft that took back what the user has just written by hand would hardly be meant. */
function requireNothingUndone(found: Change[], byHand: Node[], source: string): void {
  for (const { name, file, deploy } of byHand) {
    const effects = deploy ? effectsOf(deploy) : [];
    const undone = found.find(({ object, before, after }) => {
      const opposite = after ? (before ? undefined : 'drop') : 'create';
      const isIt = (named?: { name: string }): boolean =>
        named?.name === object.name.replace(/\(.*/s, '').toLowerCase();
      return effects.some(({ action, type, table, object: own, newName }) => {
        const isInTable = type !== 'column' || table?.name === object.table?.toLowerCase();
        return (
          isInTable &&
          (action === 'rename'
            ? opposite && isIt(opposite === 'drop' ? own : newName)
            : action === opposite && isIt(own))
        );
      });
    });
    if (!undone) continue;
    const what = `${undone.after ? 'still has' : 'lacks'} ${labelOf(undone.object)}`;
    throw new GomisqlError('failed', `${source} does not agree with ${name}`, {
      problems: [{ file, message: `${source} ${what}, so a new draft would undo this file's work` }],
      hint: `make the same change in ${source}`,
    });
  }
}

async function draft(round: Round, graph: Graph, wanted: Promise<Wanted>): Promise<void> {
  const { options, factory, notes } = round;
  const { old, place, why } = choosePlace(round, graph);
  const { result, allowed } = await writeDraft(factory, { graph, wanted, notes, old, place }, options);
  for (const what of allowed) round.allowed.add(what);
  if (!result.written) return;
  notes.save();
  round.result.differences = result.differences;
  options.onEvent?.({ type: 'drafted', differences: result.differences });
  if (why) warn(round, why);
  for (const { file } of result.files)
    noteFile(round, old?.parts.some((part) => part.file === file) ? 'rewrote' : 'wrote', file);
  for (const file of result.removed ?? []) noteFile(round, 'removed', file);
  for (const message of result.cautions) warn(round, message);
}

/** The draft to rewrite if there is one that may be, or else a free name. */
function choosePlace(
  round: Round,
  graph: Graph,
): { old?: OldDraft; place: { name: string; file: string }; why?: string } {
  const { options, notes, branches } = round;
  const last = options.name === undefined ? findOldDraft(graph, notes, branches) : undefined;
  if (last && !last.obstacle) return { old: last, place: placeFor(last.name, options) };
  const wish = options.name ?? defaultName(round);
  let why: string | undefined;
  for (let number = 1; ; number++) {
    const place = placeFor(number === 1 ? wish : `${wish.replace(/\.sql$/i, '')}_${number}`, options);
    const old = findOldDraft(graph, notes, branches, place.name);
    if (old && !old.obstacle && options.name !== undefined) return { old, place };
    if (!old && !twinOf(place.file)) return { place, why };
    if (old && options.name !== undefined) why = `${old.name} is not rewritten, since ${old.obstacle}`;
  }
}

/** The time keeps two people's drafts apart, and the branch says what it is for. */
function defaultName({ options, branches }: Round): string {
  const [[prefix = ''] = []] = foldersOf(options).slice(-1);
  const time = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const topic = branches.current?.replace(/.*\//, '').replace(/[^\p{L}\p{N}_-]+/gu, '-');
  return `${prefix}${time}-${topic || 'schema'}`;
}
