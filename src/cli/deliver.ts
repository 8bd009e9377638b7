import { overlap, whereIs } from '../core/databases/locations.ts';
import { resolveTarget } from '../core/databases/target.ts';
import type { Options } from '../core/engine/options.ts';
import { usageError } from '../core/errors.ts';
import { writeFile } from '../core/system/files.ts';
import type { Context } from './context.ts';

/** Generated text goes to the file named by `-o`, or else to stdout. */
export function deliver(
  { options, settings, terminal, format }: Context,
  text: string,
  { executable = false, overwrite = true, file = settings.text('output') } = {},
): void {
  if (file && isDatabase(file, options)) throw usageError(`${file} is the database, so nothing is written to it`);
  if (file) writeFile(file, text, { executable, isNew: !overwrite });
  if (format === 'json') terminal.json(file ? { file } : { text });
  else if (!file) terminal.product(text);
  else if (!settings.on('quiet')) terminal.note(`wrote ${file}`);
}

function isDatabase(file: string, options: Options): boolean {
  const target = options.url || options.args?.length ? resolveTarget(options) : undefined;
  return !!target?.driver?.connector.isFile && overlap(whereIs(target), whereIs({ ...target, args: [file] }));
}
