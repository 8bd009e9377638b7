import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Options } from '../../core/engine/options.ts';
import { parseOptionsOf, soleFolder } from '../../core/engine/sources.ts';
import { causeOf, GomisqlError, type Problem, usageError } from '../../core/errors.ts';
import { trackersOf } from '../../core/project/trackers.ts';
import { writeFile } from '../../core/system/files.ts';
import { objectsOf } from '../catalog/model.ts';
import { readCatalog } from '../catalog/read.ts';
import { withSchema, withScratchFactory } from '../scratch/lend.ts';
import { entriesOf } from './entries.ts';
import { firstDifference } from './foreign-keys.ts';
import { configuredTable } from './old-config.ts';
import { prove, startRecord } from './prove.ts';
import type { Reader } from './reader.ts';
import { readerFor } from './readers/index.ts';
import { numbered } from './readers/numbered.ts';
import { type Rendered, render } from './render.ts';
import { replay, withoutBooks, withoutRepeated } from './replay.ts';
import { Source } from './source.ts';
import { refuseStrays } from './strays.ts';

export interface ImportOptions extends Options {
  /** The other tool's folder. */
  source: string;
  /** Its format, where the files do not tell. */
  from?: string;
  /** The old tool's table, as `[schema.]name`, where neither its default nor its config has that. */
  table?: string;
  /** Files to leave out, as patterns with `*` and `?`. */
  exclude?: string[];
}

export interface ImportResult {
  format: string;
  folder: string;
  /** The old tool's table, if it is not the default. */
  table?: string;
  imported: number;
  proven: string[];
  /** The `#Always` files, which need no proof. */
  always: string[];
  /** Of those, the ones that run only when they change. */
  whenChanged: string[];
  /** Those that leave a receipt. */
  once: string[];
  /** Of those, the ones of which a database that stopped right after them shows nothing: the tool has no known table. */
  needMark: string[];
  /** What a person must finish. */
  todo: (Problem & { name?: string })[];
  notes: Problem[];
}

/** Writes another tool's history as gomisql files, each with a proven Verify or a receipt. */
export function importHistory(options: ImportOptions): Promise<ImportResult> {
  return withScratchFactory(options, async (factory) => {
    const { driver } = factory;
    const folder = soleFolder(options);
    const source = new Source(options.source, options.variables, options.exclude);
    const [format, reader] = readerFor(source, options.from);
    requireEmpty(folder);
    const steps = reader.read(source, driver.syntax);
    const isPlain = format === 'numbered' && !options.from;
    refuseStrays(source, steps, format, { byNumber: reader.read === numbered.read, isPlain });

    const hasSchemas = !!driver.catalog.schemaNamedFor;
    const table = tableOf(options, source, format, reader, hasSchemas);
    const trackers = trackersOf({ format, table }, hasSchemas);
    const parseOptions = parseOptionsOf(options, driver.syntax);
    let entries = entriesOf(source, reader, steps, trackers, driver, parseOptions);
    const difference = reader.foreignKeys === 'maybe' && !options.from && firstDifference(entries, driver.syntax);
    if (difference) {
      await requireSqlx(options, difference, format);
      entries = entriesOf(source, { ...reader, foreignKeys: 'on' }, steps, trackers, driver, parseOptions);
    }
    const history = entries.filter(({ step }) => !step.always);
    const always = entries.filter(({ step, problems }) => step.always && problems.length === 0);
    for (const entry of always) if (!entry.deploy) entry.problems.push({ message: 'it holds no statement' });
    await factory.admit(
      entries.map(({ name, step, deploy, theirs, problems }) => ({
        name,
        always: problems.length === 0 && step.always === 'first' ? 'first' : undefined,
        deploy,
        verify: theirs?.section,
      })),
    );

    const progress = (done: number): void =>
      options.onEvent?.({ type: 'replaying', name: history[done]?.name ?? '', done, total: history.length });
    const first = await factory.create();
    let states = await replay(first, source, history, progress);
    const whole = history.every(({ problems }) => problems.length === 0);
    const repeated = always.filter(({ step }) => whole && step.always !== 'first');
    if (repeated.length > 0) states = await withoutRepeated(first, states, repeated);
    await prove(await factory.create(), history, withoutBooks(states, trackers), parseOptions);
    startRecord(history);
    const once = history.filter((entry) => entry.once && entry.problems.length === 0);
    // Numbered files may be from a tool without a table.
    const mayLackTable = trackers.length === 0 || format === 'numbered';
    write(folder, render(entries, { format, table }, driver.syntax), source);

    return {
      format,
      folder,
      table,
      imported: entries.length,
      proven: history.filter(({ verify }) => verify).map(({ name }) => name),
      always: always.map(({ name }) => name),
      whenChanged: always.filter(({ step }) => step.always === 'changed').map(({ name }) => name),
      once: once.map(({ name }) => name),
      needMark: once.filter(({ verify }) => mayLackTable && !verify).map(({ name }) => name),
      todo: entries.flatMap(({ name, problems }) =>
        problems.map((problem) => ({ file: join(folder, `${name}.sql`), ...problem, name })),
      ),
      notes: source.notes,
    };
  });
}

/** Where the files do not tell the tool and the rows depend on it, the database must, or else the user. */
async function requireSqlx(options: Options, difference: string, format: string): Promise<void> {
  const catalog = await withSchema({ ...options, live: true }, readCatalog).catch(() => new Map());
  const [sqlx] = trackersOf({ format: 'sqlx' }, false);
  if (objectsOf(catalog, 'table').some(({ name }) => name === sqlx?.table)) return;
  throw new GomisqlError(
    'failed',
    `${difference}, and what becomes of the rows that refer to it depends on the old tool`,
    {
      hint: `sqlx enforces foreign keys: add --from sqlx\nfor a tool that does not, add --from ${format}`,
    },
  );
}

/** Undefined for the tool's default. */
function tableOf(
  options: ImportOptions,
  source: Source,
  format: string,
  reader: Reader,
  hasSchemas: boolean,
): string | undefined {
  const { table } = options;
  if (table === undefined) {
    const found = reader.settings && configuredTable(source.root, format, reader.settings, hasSchemas);
    if (found)
      source.notes.push({ file: found.files[0], message: `by this file, the old tool's table is ${found.table}` });
    return found?.table;
  }
  if (!/^[^.]+(?:\.[^.]+)?$/.test(table) || /[^\S ]|\p{Cc}/u.test(table))
    throw usageError('--table takes [schema.]name');
  if (table.includes('.') && !hasSchemas)
    throw usageError('--table names a schema, and this database has none', 'the table must be in the database itself');
  if (trackersOf({ format, table }, hasSchemas).length === 0)
    throw usageError(`gomisql cannot read the table of ${format}`, 'leave out --table; deploy then asks what has run');
  return table;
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
  const isThere = existsSync(folder);
  const place = isThere ? realpathSync(folder) : resolve(folder);
  const draft = `${place}.${process.pid}.new`;
  try {
    mkdirSync(dirname(draft), { recursive: true });
    mkdirSync(draft);
    for (const [name, text] of files) writeFile(join(draft, name), text, { isNew: true });
    for (const [name, file] of copies) cpSync(source.path(file), join(draft, name), { dereference: true });
    if (isThere) chmodSync(draft, statSync(place).mode);
    renameSync(draft, place);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    throw usageError(`cannot write ${folder}: ${causeOf(error)}`);
  }
}
