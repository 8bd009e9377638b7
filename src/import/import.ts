import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Options } from '../engine/options.ts';
import { withScratchFactory } from '../engine/scratch.ts';
import { parseOptionsOf, soleFolder } from '../engine/sources.ts';
import { causeOf, type Problem, usageError } from '../errors.ts';
import { trackersOf } from '../project/trackers.ts';
import { entriesOf } from './entries.ts';
import { prove } from './prove.ts';
import { readerFor } from './readers/index.ts';
import { type Rendered, render } from './render.ts';
import { replay, withoutBooks, withoutRepeated } from './replay.ts';
import { Source } from './source.ts';

export interface ImportOptions extends Options {
  /** The other tool's folder. */
  source: string;
  /** Its format, where the files do not tell. */
  from?: string;
}

export interface ImportResult {
  format: string;
  folder: string;
  imported: number;
  proven: string[];
  /** Run on every deploy, so they need no proof. */
  always: string[];
  /** Those that leave a receipt. */
  once: string[];
  /** Of those, the ones of which a database that stopped right after them shows nothing: the tool has no known table. */
  needMark: string[];
  /** Always empty. */
  joined: { name: string; to: string }[];
  /** Always empty. */
  lookalikes: [earlier: string, later: string][];
  /** What a person must finish. */
  todo: (Problem & { name?: string })[];
  notes: Problem[];
}

const COULD_BE_A_MIGRATION = /\.(?:sql|j2)$|(?:^|\/)[VUR]?\d[^/]*(?<!_test)\.(?:go|java|kt|py|rb|js|ts|sh|rs|php)$/i;

/** Writes another tool's history as gomisql files, each with a proven Verify or a receipt. */
export function importHistory(options: ImportOptions): Promise<ImportResult> {
  return withScratchFactory(options, async (factory) => {
    const folder = soleFolder(options);
    const source = new Source(options.source, options.variables);
    const [format, reader] = readerFor(source, options.from);
    requireEmpty(folder);
    const parseOptions = parseOptionsOf(options, factory.driver.syntax);
    const trackers = trackersOf(format, !!factory.driver.catalog.schemaNamedFor);
    const entries = entriesOf(source, reader, trackers, factory.driver, parseOptions);
    const history = entries.filter(({ step }) => !step.always);
    const always = entries.filter(({ step, problems }) => step.always && problems.length === 0);
    for (const entry of always) if (!entry.deploy) entry.problems.push({ message: 'it holds no statement' });
    await factory.admit(
      entries.map(({ name, step, deploy, theirs, problems }) => ({
        name,
        always: problems.length > 0 ? undefined : step.always,
        deploy,
        verify: theirs?.section,
      })),
    );

    const progress = (done: number): void =>
      options.onEvent?.({ type: 'replaying', name: history[done]?.name ?? '', done, total: history.length });
    const first = await factory.create();
    let states = await replay(first, source, history, progress);
    const whole = history.every(({ problems }) => problems.length === 0);
    const repeated = always.filter(({ step }) => whole && step.always === 'last');
    if (repeated.length > 0) states = await withoutRepeated(first, states, repeated);
    await prove(await factory.create(), history, withoutBooks(states, trackers), parseOptions);
    const once = history.filter((entry) => entry.once && entry.problems.length === 0);
    // Numbered files may be from a tool without a table.
    const mayLackTable = trackers.length === 0 || format === 'numbered';
    write(folder, render(entries, format), source);

    const unread = source.unclaimed.map((file) => ({
      file: source.path(file),
      line: 1,
      message: `this file fits no pattern of ${format}, so it was not imported`,
    }));
    const matters = ({ file }: { file: string }): boolean => COULD_BE_A_MIGRATION.test(file);
    return {
      format,
      folder,
      imported: entries.length,
      proven: history.filter(({ verify }) => verify).map(({ name }) => name),
      always: always.map(({ name }) => name),
      once: once.map(({ name }) => name),
      needMark: once.filter(({ verify }) => mayLackTable && !verify).map(({ name }) => name),
      joined: [],
      lookalikes: [],
      todo: [
        ...entries.flatMap(({ name, problems }) =>
          problems.map((problem) => ({ file: join(folder, `${name}.sql`), ...problem, name })),
        ),
        ...unread.filter(matters),
      ],
      notes: [
        ...source.notes,
        ...unread.filter((note) => !matters(note) && !/\.(?:md|txt|conf|ini)$/i.test(note.file)),
      ],
    };
  });
}

function requireEmpty(folder: string): void {
  let cause = 'it is not empty';
  try {
    if (readdirSync(folder).length === 0) return;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return;
    cause = causeOf(error);
  }
  throw usageError(`cannot import into ${folder}: ${cause}`, 'name a new folder with -p');
}

/** Beside the folder first, so that it appears whole or not at all. Renaming fails if it is no longer empty. */
function write(folder: string, { files, copies }: Rendered, source: Source): void {
  const draft = `${resolve(folder)}.${process.pid}.new`;
  try {
    mkdirSync(dirname(draft), { recursive: true });
    mkdirSync(draft);
    for (const [name, text] of files) writeFileSync(join(draft, name), text, { flag: 'wx' });
    for (const [name, file] of copies) cpSync(source.path(file), join(draft, name), { dereference: true });
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    throw usageError(`cannot write ${folder}: ${causeOf(error)}`);
  }
}
