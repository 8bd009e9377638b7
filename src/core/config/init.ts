import { existsSync, mkdirSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { stringify } from 'smol-toml';
import { parseUrl, resolveTarget, splitWords, withoutSecrets } from '../databases/target.ts';
import { displayUrl, isSecret } from '../databases/url.ts';
import type { Options } from '../engine/options.ts';
import { foldersOf } from '../engine/sources.ts';
import { causeOf, usageError } from '../errors.ts';
import { shellWords } from '../names.ts';
import { filesIn } from '../project/load.ts';
import { writeFile } from '../system/files.ts';
import { CONFIG_FILE } from './find.ts';

/** Writes a config for the options given, without their secrets, and the migrations folder. Never overwrites. */
export function init(options: Options, file = CONFIG_FILE): { file: string; folders: string[] } {
  const { url, backend, dialect } = options;
  const folders = foldersOf(options).map(([prefix, folder]) => ({
    name: prefix.slice(0, -1),
    folder,
    path: relative(dirname(file), folder),
  }));
  const words = backend && withoutSecrets(splitWords(backend, '--backend'), resolveTarget({ backend, dialect }));
  const client = words && { backend: shellWords(words), dialect };
  const connection = url ? { url: withVariablesForSecrets(url) } : client || { url: 'sqlite:app.db' };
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
url = "\${PRODUCTION_DATABASE_URL}"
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

function withVariablesForSecrets(url: string): string {
  const { password, query } = parseUrl(url);
  const variable = (name: string): string => `\${DATABASE_${name.toUpperCase().replace(/\W/g, '_')}}`;
  const secrets = query.flatMap(([name]) => (isSecret(name) ? `${name}=${variable(name)}` : []));
  const open = displayUrl(url);
  const login =
    password === undefined ? open : open.replace(/@|(?<=\/\/)(?![^/]*@)/, () => `:${variable('password')}@`);
  return secrets.length > 0 ? `${login}${open.includes('?') ? '&' : '?'}${secrets.join('&')}` : login;
}
