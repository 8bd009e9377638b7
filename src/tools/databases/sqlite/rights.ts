import { accessSync, constants } from 'node:fs';
import { dirname } from 'node:path';
import type { Forecaster } from '../../catalog/forecast.ts';

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Every statement needs the same: the file, and its folder for the journal. */
export const lacks: Forecaster['lacks'] = async (_, ask, __, { wrapper }) => {
  const file = wrapper ? '' : await ask("SELECT file FROM pragma_database_list WHERE name = 'main';\n");
  return (file ? [file, dirname(file)] : [])
    .filter((path) => !isWritable(path))
    .map((path) => `write access to ${path}`);
};
