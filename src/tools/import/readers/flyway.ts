import { gzipSync } from 'node:zlib';
import type { Problem } from '../../../core/errors.ts';
import { sortNaturally } from '../../../core/names.ts';
import { inCode, type OldMigration, type Reader, stem } from '../reader.ts';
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

/** A name is all up to the brace, in any letter case, and has no default. */
const PLACEHOLDER = /\$\{([^}\n]+)\}/gi;

/** CRC-32 of the lines without their ends, as gzip also has it at the end of its output. */
function checksumOf(text: string): number {
  const zipped = gzipSync(text.replace(/[\r\n]/g, ''));
  return zipped.readInt32LE(zipped.length - 8);
}

function read(source: Source, file: string, undo?: string): OldMigration {
  const problems: Problem[] = [];
  const setting = (each: string, key: string): string | undefined =>
    new RegExp(String.raw`^[^\S\n]*(?:flyway\.)?${key}\s*=\s*(.*\S)`, 'm').exec(
      source.readIfThere(`${each}.conf`) ?? '',
    )?.[1];
  const isOff = (each: string, key: string): boolean => setting(each, key)?.toLowerCase() === 'false';
  const text = (each: string): string =>
    isOff(each, 'placeholderReplacement')
      ? source.read(each)
      : source.fill(each, source.read(each), PLACEHOLDER, problems);
  const step = { name: stem(file), files: undo ? [file, undo] : [file], problems };

  const condition = setting(file, 'shouldExecute') ?? 'true';
  const conf = source.path(`${file}.conf`);
  if (isOff(file, 'shouldExecute')) {
    for (const each of step.files) source.claim(each);
    source.notes.push({ file: conf, message: 'Flyway does not run this file, so it was imported without its SQL' });
    return { ...step, up: [], down: [] };
  }
  if (condition.toLowerCase() !== 'true') {
    const hint = 'keep its Deploy only if it must run on every database';
    problems.push({ file: conf, message: `Flyway runs it only if ${condition}`, hint });
  }
  return {
    ...step,
    up: [text(file)],
    down: undo ? [text(undo)] : [],
    noTransaction: isOff(file, 'executeInTransaction'),
  };
}

/** Flyway's table may have the checksum of the file as it is, or with its placeholders filled in. */
function readRepeatable(source: Source, file: string): OldMigration {
  const step = read(source, file);
  const checksums = new Set([source.read(file), ...step.up].map(checksumOf));
  const words = descriptionOf(file);
  const description = words.length > 200 ? `${words.slice(0, 197)}...` : words;
  const runs = step.up.length > 0;
  return { ...step, always: runs ? 'changed' : undefined, version: `R ${[...checksums].join(',')} ${description}` };
}

const descriptionOf = (file: string): string =>
  stem(file)
    .replace(/^[A-Za-z]+(?:__)?/, '')
    .replaceAll('_', ' ');

export const flyway: Reader = {
  detects: (source) => source.matching(VERSIONED).some(([file]) => file.includes('__')),
  read(source) {
    const undos = new Map(source.matching(UNDO).map((match) => [versionOf(match), match[0]]));
    const versioned = sortNaturally(source.matching(VERSIONED), versionOf).map((match) => ({
      ...(match[2] === 'sql' ? read(source, match[0], undos.get(versionOf(match))) : inCode(source, match[0])),
      version: match[1]?.replaceAll('_', '.'),
    }));
    const ofKind = (wanted: string): string[] =>
      source
        .matching(REPEATED)
        .flatMap(([file, kind]) => (kind === wanted ? file : []))
        .sort((a, b) => (descriptionOf(a) < descriptionOf(b) ? -1 : 1));
    return [
      ...versioned,
      ...ofKind('R').map((file) => readRepeatable(source, file)),
      ...ofKind('afterMigrate').map((file): OldMigration => ({ ...read(source, file), always: 'last' })),
      ...ofKind('beforeMigrate').map((file): OldMigration => ({ ...read(source, file), always: 'first' })),
    ];
  },
  settings: {
    files: /^(?:flyway.*\.(?:conf|toml)|application.*\.(?:properties|ya?ml)|pom\.xml|build\.gradle.*)$/,
    table: [
      /flyway[._]table|flyway\b.* -table/i,
      // Under a heading of TOML, and directly under a key of YAML.
      /^\[flyway\]\n(?:(?!\[).*\n)*?[ \t]*table/,
      /^(?<outer> *)flyway:\n(?=(?<inner>\k<outer> +)\S)(?:\k<inner>.*\n|\n)*?\k<inner>table/,
    ],
    schema: [/flyway[._]default[-_]?schema/i, /^\s*default-?schema/i, /flyway[._]schemas/i],
  },
};
