import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { causeOf, usageError } from '../core/errors.ts';
import type { Context } from './context.ts';

/** Generated text goes to the file named by `-o`, or else to stdout. */
export function deliver(
  { settings, terminal, format }: Context,
  text: string,
  { executable = false, overwrite = true, file = settings.text('output') } = {},
): void {
  if (file) {
    try {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text, { flag: overwrite ? 'w' : 'wx' });
      if (executable) chmodSync(file, 0o755);
    } catch (error) {
      throw usageError(`cannot write ${file}: ${causeOf(error)}`);
    }
  }
  if (format === 'json') terminal.json(file ? { file } : { text });
  else if (!file) terminal.result(text || '\n');
  else if (!settings.on('quiet')) terminal.note(`wrote ${file}`);
}
