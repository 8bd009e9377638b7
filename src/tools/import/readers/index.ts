import { usageError } from '../../../core/errors.ts';
import { didYouMean } from '../../../core/names.ts';
import { usesSqlx } from '../old-config.ts';
import type { Reader } from '../reader.ts';
import type { Source } from '../source.ts';
import { dbm } from './dbm.ts';
import { dbmate } from './dbmate.ts';
import { diesel } from './diesel.ts';
import { drizzle } from './drizzle.ts';
import { flyway } from './flyway.ts';
import { goose } from './goose.ts';
import { nodePgMigrate } from './node-pg-migrate.ts';
import { nomad } from './nomad.ts';
import { numbered, sqlx, supabase } from './numbered.ts';
import { pairs } from './pairs.ts';
import { postgrator } from './postgrator.ts';
import { prana } from './prana.ts';
import { prisma } from './prisma.ts';
import { rambler } from './rambler.ts';
import { snaql } from './snaql.ts';
import { sqitch } from './sqitch.ts';
import { sqlMigrate } from './sql-migrate.ts';

const READERS = new Map(
  Object.entries({
    dbmate,
    goose,
    'sql-migrate': sqlMigrate,
    pairs,
    diesel,
    flyway,
    sqitch,
    rambler,
    prana,
    dbm,
    snaql,
    nomad,
    prisma,
    drizzle,
    'node-pg-migrate': nodePgMigrate,
    postgrator,
    sqlx,
    supabase,
    numbered,
  }),
);

export function readerFor(source: Source, from?: string): [string, Reader] {
  const formats = `--from takes ${[...READERS.keys()].join(', ')}`;
  const found = [...READERS].filter(([name, reader]) => (from ? name === from : reader.detects(source)));
  // A nomad migration may hold a file of any name, and most formats have numbered files.
  const hasNomad = found.some(([, reader]) => reader === nomad);
  const yields = (reader: Reader): boolean => {
    if (reader === numbered) return found.length > 1;
    // Anyone may write its markers as a comment.
    if (reader === nodePgMigrate) return found.some(([, other]) => other !== reader && other !== numbered);
    return hasNomad && (reader === diesel || reader === prisma);
  };
  const [first, second] = found.filter(([, reader]) => !yields(reader));
  if (second) throw usageError(`${source.root} has files of both ${first?.[0]} and ${second[0]}`, 'choose with --from');
  if (!from && first?.[1].foreignKeys === 'maybe' && usesSqlx(source.root)) return ['sqlx', sqlx];
  if (first) return first;
  if (from) throw usageError(`${from} is not a known format`, didYouMean(from, READERS.keys()) ?? formats);
  throw usageError(
    `cannot tell which tool wrote ${source.root}`,
    `name the folder that holds the migrations; ${formats}`,
  );
}
