import { syntax } from '../../../core/databases/sqlite/syntax.ts';
import type { ScratchMaker } from '../../catalog/driver.ts';

export const scratch: ScratchMaker = {
  async readLikeness(session) {
    const encoding = await session.query('PRAGMA encoding;\n', 'read the settings');
    return { database: { encoding }, session: {}, prerequisites: [] };
  },
  copies: {
    identity: 'SELECT sqlite_source_id();\nPRAGMA compile_options;\n',
    readsOutside: /\b(?:readfile|fsdir|zipfile|csv|load_extension|database_list)\b/i,
  },
  inFile: (target, file, like) => ({
    ...target,
    ...(target.wrapper && { command: 'sqlite3', wrapper: undefined }),
    args: [...settingsAmong(target.args), file],
    enter: `PRAGMA encoding = ${syntax.literal(like?.database.encoding ?? 'UTF-8')};\nPRAGMA synchronous = off;\n`,
  }),
};

/** The arguments that set up a connection, without any that could lead to another file. */
function settingsAmong(args: string[]): string[] {
  const isSetting = (command: string): boolean =>
    /^\.(?:load|dbconfig|limit)\s.*$|^(?:\s*(?:PRAGMA|SELECT\s+load_extension)\b[^;]*;?)+\s*$/i.test(command);
  return args.flatMap((arg, at) => (/^--?cmd$/.test(args[at - 1] ?? '') && isSetting(arg) ? ['-cmd', arg] : []));
}
