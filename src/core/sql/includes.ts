import { changesNothing } from './half-way.ts';
import { piecesOf } from './lexer.ts';
import { statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';

/** A command that has the client read a file. */
export interface Include {
  start: number;
  end: number;
  path: string;
  /** To the file that holds the command, and not to the current folder. */
  isRelative: boolean;
}

const COMMAND = String.raw`(source|\.read|\\\.|\\i|\\include|\\ir|\\include_relative)\s+`;
const MAY_HAVE_ONE = new RegExp(COMMAND, 'i');
const WITH_PATH = new RegExp(String.raw`^${COMMAND}(['"]?)(.+?)\2\s*;?$`, 'i');

export function includesIn(text: string, syntax: Syntax): Include[] {
  if (!MAY_HAVE_ONE.test(text)) return [];
  return [...piecesOf(text, syntax)].flatMap(({ start, bodyEnd, end }) => {
    const [, command = '', , path] = WITH_PATH.exec(text.slice(start, bodyEnd).trim()) ?? [];
    return path ? { start, end, path, isRelative: /^\\i.*r/.test(command) } : [];
  });
}

const READS_FILE =
  /\b(?:readfile|load_file|lo_import|pg_read_\w+|read_(?:csv|json|parquet|text|blob|xlsx)\w*)\s*\(|\bFROM\s+'[^']*\.\w+'/i;

/** Whether the client or the server may read something that is not in this text. */
export function readsOtherFiles(text: string, syntax: Syntax): boolean {
  if (READS_FILE.test(text)) return true;
  return [...statementsOf(text, syntax)].some(([statement]) => {
    if (statement.has('FROM STDIN')) return false;
    if (statement.kind === 'client')
      return !changesNothing(statement) && !/^\\(?:if|elif|else|endif)\b/.test(statement.code);
    return statement.startsWith('COPY|IMPORT') || statement.startsWith('LOAD DATA|XML');
  });
}
