// What the project around another tool's folder says of that tool: the name of its table, and whether it is sqlx.

import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { usageError } from '../../core/errors.ts';
import { listNames } from '../../core/names.ts';
import { placeOf, trackersOf } from '../../core/project/trackers.ts';
import type { TableSettings } from './reader.ts';

const IN_ANY_PROJECT = /^(?:\.env(?:\..*)?|package\.json|Makefile|[Jj]ustfile|(?:docker-)?compose.*\.ya?ml)$/;
const MOST_LEVELS = 6;
/** What follows a setting's name. A value with a variable in it is not known here. */
const VALUE = String.raw`["']?(?:[ \t]*[=:][ \t]*| +|>)(?:\\?["'](?<quoted>[^"'\\$\n,]+)\\?["']|(?<bare>\w[\w.-]*)(?=[\s"'&<,]|$))`;

/** From the folder up to the top of its repository, or to the current folder. */
function filesAround(root: string, wanted: RegExp[]): Map<string, string> {
  const texts = new Map<string, string>();
  let folder = resolve(root);
  for (let level = 0; level < MOST_LEVELS; level++, folder = dirname(folder)) {
    const names = orEmpty(() => readdirSync(folder), []);
    for (const name of names.filter((each) => wanted.some((pattern) => pattern.test(each)))) {
      const text = orEmpty(() => readFileSync(join(folder, name), 'utf8'), '');
      texts.set(relative('.', join(folder, name)), text.replace(/\r|^[ \t]*(?:#|\/\/).*/gm, ''));
    }
    if (names.includes('.git') || folder === resolve('.')) break;
  }
  return texts;
}

/** What cannot be read names no table, and a table that is then not found stops the deploy. */
function orEmpty<T>(read: () => T, empty: T): T {
  try {
    return read();
  } catch {
    return empty;
  }
}

function valuesIn(text: string, { source, flags }: RegExp): string[] {
  const matches = text.matchAll(new RegExp(`(?:${source})${VALUE}`, `gm${flags}`));
  return Array.from(matches, ({ groups }) => groups?.quoted ?? groups?.bare ?? '').filter(
    (value) => !value.startsWith('process.env'),
  );
}

export function usesSqlx(root: string): boolean {
  const files = [...filesAround(root, [/^(?:Cargo|sqlx)\.toml$/])];
  return files.some(([file, text]) => file.endsWith('sqlx.toml') || /^[^\S\n]*sqlx\b|dependencies\.sqlx\]/m.test(text));
}

/** As `[schema.]name`, if the config has another than the default. */
export function configuredTable(
  root: string,
  format: string,
  settings: TableSettings,
  hasSchemas: boolean,
): { table: string; files: string[] } | undefined {
  const texts = filesAround(root, [IN_ANY_PROJECT, settings.files ?? IN_ANY_PROJECT]);
  const files = new Set<string>();
  const settingOf = (names: RegExp[] = []): string | undefined => {
    const values = new Set<string>();
    for (const [file, text] of texts) {
      // A key at the start of a line means something only in the tool's own file.
      const isOwn = settings.files?.test(basename(file));
      const found = names.filter(({ source }) => isOwn || !source.startsWith('^')).map((name) => valuesIn(text, name));
      for (const value of found.find((each) => each.length > 0) ?? []) {
        values.add(value);
        files.add(file);
      }
    }
    if (values.size < 2) return [...values][0];
    const message = `the old tool's table is named in several ways, in ${listNames([...files])}: ${listNames([...values])}`;
    throw usageError(message, 'choose with --table [schema.]name');
  };
  const [usual] = trackersOf({ format }, hasSchemas);
  const named = settingOf(settings.table);
  const schema = hasSchemas ? settingOf(settings.schema) : undefined;
  if (!usual || !(named ?? schema)) return undefined;
  const own = placeOf({ table: named ?? usual.table });
  const place = [own.schema && named ? own.schema : (schema ?? placeOf(usual).schema), own.name];
  return {
    table: place
      .slice(hasSchemas ? 0 : 1)
      .filter(Boolean)
      .join('.'),
    files: [...files],
  };
}
