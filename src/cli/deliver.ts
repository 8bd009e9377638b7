import { writeFile } from '../core/system/files.ts';
import type { Context } from './context.ts';

/** Generated text goes to the file named by `-o`, or else to stdout. */
export function deliver(
  { settings, terminal, format }: Context,
  text: string,
  { executable = false, overwrite = true, file = settings.text('output') } = {},
): void {
  if (file) writeFile(file, text, { executable, isNew: !overwrite });
  if (format === 'json') terminal.json(file ? { file } : { text });
  else if (!file) terminal.product(text);
  else if (!settings.on('quiet')) terminal.note(`wrote ${file}`);
}
