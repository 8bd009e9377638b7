import { usageError } from '../../errors.ts';
import type { Urls } from '../driver.ts';
import { anchoring, locating } from '../in-file.ts';
import { percentDecode } from '../url.ts';
import { fileIndex, fileOf } from './launch.ts';

export const urls: Urls = {
  read({ user, host, path, query }) {
    const file = percentDecode(`${user && `${user}@`}${host}${path}`);
    if (!file) throw usageError('the URL names no file', 'write duckdb:app.db');
    const unfit = query.find(([name]) => !/^\w+$/.test(name));
    if (unfit) throw usageError(`${unfit[0]} in the URL is not the name of a setting`);
    return { args: [file.replace(/^(?=-)/, './')], parameters: Object.fromEntries(query) };
  },
  locate: locating(fileOf),
  anchor: anchoring('duckdb', fileIndex),
};
