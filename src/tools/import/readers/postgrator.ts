import { filePair, inCode, type Reader } from '../reader.ts';

const DO = /^(0*[1-9]\d*)\.do(?:\.[^/]*)?\.(sql|[cm]?js)$/;
const UNDO = /^(\d+)\.undo(?:\.[^/]*)?\.sql$/;

export const postgrator: Reader = {
  detects: (source) => source.matching(DO).length > 0,
  read(source) {
    const undos = new Map(source.matching(UNDO).map(([file, version = '']) => [BigInt(version), file]));
    return source.matching(DO).map(([file, version = '', ending]) => {
      const name = file.replace(/\.do\b/, '').replace(/\.\w+$/, '');
      const undo = undos.get(BigInt(version)) ?? file.replace('.do.', '.undo.');
      if (ending === 'sql') return { ...filePair(source, name, file, undo), version };
      source.claim(undo);
      return { ...inCode(source, file), name, version };
    });
  },
  settings: {
    files: /^\.?postgrator(?:rc|\.config)?(?:\.\w+)?$/,
    table: [/\bschemaTable|postgrator\b.*--schema-table/],
  },
};
