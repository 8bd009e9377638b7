// Plain files whose names start with a number, as sqlx and Supabase have them too.

import { sortNaturally } from '../../../core/names.ts';
import { filePair, type OldMigration, type Reader, SQLX_NO_TRANSACTION } from '../reader.ts';
import type { Source } from '../source.ts';

const FORWARD = /^((\d+)[^/]*?)(\.up)?(?<!\.down)\.sql$/i;

function read(source: Source): OldMigration[] {
  const versioned = sortNaturally(source.matching(FORWARD), ([, name = '']) => name);
  return versioned.map(([file, name = '', version]) => {
    const step = filePair(source, name, file, `${name}.down.sql`);
    return { ...step, version, noTransaction: SQLX_NO_TRANSACTION.test(step.up[0] ?? '') };
  });
}

export const numbered: Reader = {
  detects: (source) => source.matching(FORWARD).length > 0,
  read,
  foreignKeys: 'maybe',
};

// Only `--from` or the project around them tells these two from it.

export const supabase: Reader = { detects: () => false, read };

export const sqlx: Reader = {
  detects: () => false,
  read,
  settings: { files: /^sqlx\.toml$/, table: [/^\s*table-name/] },
  foreignKeys: 'on',
};
