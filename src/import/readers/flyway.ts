import type { Problem } from '../../errors.ts';
import { sortNaturally } from '../../names.ts';
import { inCode, type Reader, type Step, stem } from '../reader.ts';
import type { Source } from '../source.ts';

const VERSIONED = /^(?:.*\/)?V(\d[\d._]*?)(?:__[^/]*)?\.(sql|java|kt|sh|py|ps1|bat|cmd)$/;
const UNDO = /^(?:.*\/)?U(\d[\d._]*?)(?:__[^/]*)?\.sql$/;
const REPEATED = /^(?:.*\/)?(R(?=__)|beforeMigrate|afterMigrate)(?:__[^/]*)?\.sql$/;

const versionOf = ([, version = '']: string[]): string =>
  version
    .split(/[._]/)
    .map(BigInt)
    .join('.')
    .replace(/(?:\.0)+$/, '');

function read(source: Source, file: string, undo?: string): Step {
  const problems: Problem[] = [];
  const text = (each: string): string[] => [source.fill(each, source.read(each), problems)];
  const noTransaction = /^\s*executeInTransaction\s*=\s*false/m.test(source.readIfThere(`${file}.conf`) ?? '');
  return {
    name: stem(file),
    files: undo ? [file, undo] : [file],
    up: text(file),
    down: undo ? text(undo) : [],
    noTransaction,
    problems,
  };
}

export const flyway: Reader = {
  detects: (source) => source.matching(VERSIONED).some(([file]) => file.includes('__')),
  read(source) {
    const undos = new Map(source.matching(UNDO).map((match) => [versionOf(match), match[0]]));
    const versioned = sortNaturally(source.matching(VERSIONED), versionOf).map((match) => ({
      ...(match[2] === 'sql' ? read(source, match[0], undos.get(versionOf(match))) : inCode(source, match[0])),
      version: match[1]?.replaceAll('_', '.'),
    }));
    // In bytes, R comes before afterMigrate, as it must.
    const repeated = source.matching(REPEATED).sort(([a], [b]) => (stem(a) < stem(b) ? -1 : 1));
    return [
      ...versioned,
      ...repeated.map(
        ([file, kind]): Step => ({ ...read(source, file), always: kind === 'beforeMigrate' ? 'first' : 'last' }),
      ),
    ];
  },
};
