import type { SessionSettings } from '../../client/endpoint.ts';
import { usageError } from '../../errors.ts';
import type { Urls } from '../driver.ts';
import { anchoring, locating } from '../in-file.ts';
import { type ConnectionUrl, percentDecode } from '../url.ts';
import { fileIndex, fileOf } from './launch.ts';

/** The settings that change what a migration does, as Go's drivers and JDBC spell them in a URL. */
const PRAGMAS: Record<string, string> = {
  fk: 'foreign_keys',
  foreign_keys: 'foreign_keys',
  rt: 'recursive_triggers',
  recursive_triggers: 'recursive_triggers',
  cslike: 'case_sensitive_like',
  case_sensitive_like: 'case_sensitive_like',
};

function pathIn({ path, host, user, adapter }: ConnectionUrl): string {
  if (adapter)
    throw usageError('with a driver in the URL, it is not clear where the path starts', 'write sqlite:app.db');
  const whole = `${user && `${user}@`}${host}${path}`;
  return whole.replace(/^file:(?:\/\/(?:localhost)?(?=\/))?/, '');
}

function readUrl(url: ConnectionUrl): { args: string[]; parameters: SessionSettings } {
  const path = pathIn(url);
  if (!path) throw usageError('the URL names no file', 'write sqlite:app.db');
  const parameters: SessionSettings = {};
  for (const [key, given] of url.query) {
    const [name = '', value = ''] = key === '_pragma' ? given.split(/[(=)]/) : [key.replace(/^_/, ''), given];
    const pragma = Object.hasOwn(PRAGMAS, name) && PRAGMAS[name];
    if (pragma) parameters[pragma] = value;
  }
  if (url.query.some(([key]) => /^(?:hex|text)?key$/.test(key)))
    throw usageError(
      'a key in the URL would show in the list of processes',
      `give it with: --init "PRAGMA key = :'key'"`,
    );
  const query = /\?.+/s.exec(url.rest)?.[0];
  return { args: [query ? `file:${path}${query}` : percentDecode(path).replace(/^(?=-|file:)/, './')], parameters };
}

export const urls: Urls = { read: readUrl, locate: locating(fileOf), anchor: anchoring('sqlite', fileIndex) };
