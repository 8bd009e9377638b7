import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Driver } from '../databases/driver.ts';
import { type ObjectKind, type ObjectName, requireRow } from '../databases/lookups.ts';
import { resolveTarget } from '../databases/target.ts';
import { usageError } from '../errors.ts';
import { newId } from '../plan/once.ts';
import { writeFile } from '../system/files.ts';
import type { Options } from './options.ts';
import { foldersOf } from './sources.ts';

/** Writes a template for the dialect. Needs no database, and never overwrites. */
export function create(given: string, options: Options = {}): { name: string; file: string } {
  const place = placeFor(given, options);
  writeNewFile(place.file, template(place.name, resolveTarget(options).driver));
  return place;
}

/** The full name and the file of a migration that is to be written. */
export function placeFor(given: string, options: Options): { name: string; file: string } {
  const folders = foldersOf(options);
  const [prefix, folder] = folders.find(([each]) => given.startsWith(each)) ?? [];
  if (prefix === undefined || !folder)
    throw usageError(
      `${given} is in none of the folders`,
      `start it with ${folders.map(([each]) => each).join(' or ')}`,
    );
  const name = given
    .slice(prefix.length)
    .replace(/\.sql$/i, '')
    .normalize();
  if (!/^[^.\-/\\\s,\p{Cc}][^/\\\s,\p{Cc}]*$/u.test(name)) {
    const hint = 'a name cannot start with a dot or a dash, nor hold a slash, a space or a comma';
    throw usageError(`${JSON.stringify(given)} cannot be the name of a migration`, hint);
  }
  return { name: prefix + name, file: join(folder, `${name}.sql`) };
}

export function writeNewFile(file: string, text: string): void {
  writeFile(twinOf(file) ?? file, text, { isNew: true });
}

/** A name that differs only in case would overwrite this one on macOS and Windows. */
export function twinOf(file: string): string | undefined {
  const entries = existsSync(dirname(file)) ? readdirSync(dirname(file)) : [];
  const twin = entries.find((entry) => entry.normalize().toLowerCase() === basename(file).toLowerCase());
  return twin && join(dirname(file), twin);
}

const EXAMPLES: [string, ObjectName][] = [
  ['A table', { kind: 'table', name: 'users' }],
  ['A column', { kind: 'column', table: 'users', name: 'email' }],
  ['An index', { kind: 'index', table: 'users', name: 'users_email' }],
  ['A constraint', { kind: 'constraint', table: 'users', name: 'users_email_set' }],
  ['A view', { kind: 'view', name: 'active_users' }],
  ['A function', { kind: 'routine', name: 'user_count' }],
  ['A trigger', { kind: 'trigger', table: 'users', name: 'users_touch' }],
];

const PLAIN: Partial<Record<ObjectKind, string>> = {
  table: 'SELECT 1 FROM users WHERE 1=0;',
  column: 'SELECT users.email FROM users WHERE 1=0;',
};

export function recipes(driver?: Driver): [title: string, sql: string][] {
  const found: [string, string][] = [];
  for (const [title, object] of EXAMPLES) {
    if (object.kind === 'constraint' && driver?.forgetsNamesOfConstraints) continue;
    const source = driver?.lookups[object.kind]?.(object);
    // Along a search path, a plain SELECT would find another schema's table.
    const plain = driver?.hasSearchPath ? undefined : PLAIN[object.kind];
    if (plain || source) found.push([title, plain ?? requireRow(`${source}`)]);
  }
  return found;
}

const ADVICE_ON_ONCE =
  '-- A Deploy that changes rows, converts, drops or renames needs the next line, without its first "-- ", and no Verify.';

function template(name: string, driver?: Driver): string {
  const examples = recipes(driver).map(([title, sql]) =>
    `${title}:\n${sql.replace(/^/gm, '  ')}`.replace(/^/gm, '-- '),
  );
  return `-- #Comments: keep
-- #Dependencies:
${driver ? `${ADVICE_ON_ONCE}\n-- -- #Once: ${name} ${newId()}\n` : ''}
-- #Deploy:


-- #Verify:
-- It must fail before the Deploy and pass after it. An error, or a row with #FAIL, fails it.
${examples.join('\n')}


-- #Revert:

`;
}

/** Without the template's advice, that of earlier releases too. A comment of the user's own stays. */
export function withoutRecipes(lines: string[], hasOnce: boolean): string[] {
  const titles = new Set(EXAMPLES.map(([title]) => `-- ${title}:`));
  let inRecipe = false;
  return lines.filter((line) => {
    inRecipe = titles.has(line) ? true : inRecipe && /^-- {3}(?:SELECT | )/.test(line);
    if (line === ADVICE_ON_ONCE || line.startsWith('-- -- #Once: ')) return !hasOnce;
    return !inRecipe && !/^-- (?:It must fail before the Deploy|A Deploy that changes rows, converts)/.test(line);
  });
}
