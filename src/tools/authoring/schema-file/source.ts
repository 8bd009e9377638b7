// Where the wanted schema comes from: a file, a folder of them, the standard input, or a command.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Options } from '../../../core/engine/options.ts';
import { GomisqlError, usageError } from '../../../core/errors.ts';
import { sortNaturally } from '../../../core/names.ts';
import { decode } from '../../../core/project/decode.ts';
import { readInput } from '../../../core/project/load.ts';
import { digestOf } from '../../../core/sql/digest.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { capture } from '../../../core/system/process.ts';

/** A command runs beside the config and prints SQL. `dev --watch` runs it when one of the paths in `watch` is saved. */
export type SchemaSource = string | { command: string; watch?: string[] };

export interface SourceOptions extends Options {
  /** The wanted schema: a file, a folder of them, `-` for the standard input, or a command. By default `schema.sql`. */
  from?: SchemaSource;
}

export interface SchemaText {
  file: string;
  text: string;
}

const SCHEMA_FILE = 'schema.sql';

export function sourceOf({ from, config }: SourceOptions): SchemaSource {
  if (from) return from;
  return config && !existsSync(SCHEMA_FILE) ? relative('.', join(dirname(config), SCHEMA_FILE)) : SCHEMA_FILE;
}

export function describeSource(source: SchemaSource): string {
  return typeof source === 'string' ? source : `the output of ${source.command}`;
}

/** A project may do without, unless it names one. */
export function hasSchema(options: SourceOptions): boolean {
  return !!options.from || existsSync(sourceOf(options) as string);
}

/** The file itself, or the `.sql` files of a folder and its subfolders. */
export function sqlFilesAt(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter(
    (name) => /\.sql$/i.test(name) && !/(?:^|\/)\./.test(name),
  );
  return sortNaturally(names, (name) => name).map((name) => join(path, name));
}

export async function readSource(options: SourceOptions): Promise<SchemaText[]> {
  const source = sourceOf(options);
  if (typeof source !== 'string')
    return [{ file: describeSource(source), text: await outputOf(source.command, options) }];
  if (source === '-') return [{ file: source, text: readInput(source, () => decode(readFileSync(0))) }];
  if (!existsSync(source)) {
    const hint = source.includes(' ')
      ? 'for a command, write in the config: from = { command = "..." }'
      : 'to start from what the migrations make now, run: gomisql pull';
    throw usageError(`cannot read ${source}: no such file or folder`, hint);
  }
  const files = sqlFilesAt(source);
  if (files.length === 0) throw usageError(`${source} holds no .sql file`);
  return files.map((file) => ({ file, text: readInput(file) }));
}

/** It is blind to comments and layout. */
export function hashOfSchema(texts: SchemaText[], syntax: Syntax): string {
  return digestOf(texts.map(({ text }) => text).join('\n'), syntax);
}

/** Some tools exit with 0 after an error, and an empty schema would mean that every table is to go. */
async function outputOf(command: string, { config, signal }: Options): Promise<string> {
  const cwd = config && dirname(config);
  const { succeeded, description, stdout, stderr } = await capture('/bin/sh', ['-c', command], { cwd, signal });
  const text = readInput(`the output of ${command}`, () => decode(stdout));
  if (succeeded && text.trim()) return text;
  const said = stderr || text.trim();
  const problems = said ? [{ message: said.slice(-2000) }] : [];
  throw new GomisqlError('usage', `${command} ${succeeded ? 'printed no SQL' : description}`, { problems });
}
