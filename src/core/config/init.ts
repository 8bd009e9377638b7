import { existsSync, mkdirSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { stringify } from 'smol-toml';
import { parseUrl } from '../databases/target.ts';
import { displayUrl } from '../databases/url.ts';
import type { Options } from '../engine/options.ts';
import { foldersOf } from '../engine/sources.ts';
import { causeOf, usageError } from '../errors.ts';
import { filesIn } from '../project/load.ts';
import { writeFile } from '../system/files.ts';
import { CONFIG_FILE } from './find.ts';

/** Writes a config for the options given, without their password, and the migrations folder. Never overwrites. */
export function init(options: Options, file = CONFIG_FILE): { file: string; folders: string[] } {
  const { url, backend, dialect } = options;
  const folders = foldersOf(options).map(([prefix, folder]) => ({
    name: prefix.slice(0, -1),
    folder,
    path: relative(dirname(file), folder),
  }));
  const hasPassword = url !== undefined && parseUrl(url).password !== undefined;
  const safeUrl =
    url && (hasPassword ? displayUrl(url).replace(/@|(?<=\/\/)(?![^/]*@)/, () => `:\${DATABASE_PASSWORD}@`) : url);
  const connection = url ? { url: safeUrl } : backend ? { backend, dialect } : { url: 'sqlite:app.db' };
  const path = folders[0]?.name
    ? `{ ${folders.map((each) => `${each.name} = ${JSON.stringify(each.path)}`).join(', ')} }`
    : JSON.stringify(folders[0]?.path);
  // In the files of the shell script, a comment ends its section.
  const isNew = folders.every(({ folder }) => !existsSync(folder) || filesIn(folder).length === 0);
  const text = `# Flags and GOMISQL_ variables outrank this file. Paths are relative to it.
${stringify(connection).trim()}
${backend && !url ? '# args = "arguments for the client"\n' : ''}path = ${path}
${isNew ? '# A comment in a section is only a comment.\ncomments = "keep"\n' : ''}
# gomisql -e production deploy
[env.production]
url = "\${DATABASE_URL}"
protected = true
`;
  writeFile(file, text, { isNew: true });
  try {
    for (const { folder } of folders) mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw usageError(`cannot create ${(error as NodeJS.ErrnoException).path}: ${causeOf(error)}`);
  }
  return { file, folders: folders.map(({ folder }) => folder) };
}
