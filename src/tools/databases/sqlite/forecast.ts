import { syntax } from '../../../core/databases/sqlite/syntax.ts';
import { type Name, partOf } from '../../../core/sql/cursor.ts';
import type { Forecaster } from '../../catalog/forecast.ts';
import { lacks } from './rights.ts';

const nameOf = (table: Name): string => syntax.literal(partOf(table) ?? '');

export const forecaster: Forecaster = {
  beginReading: 'PRAGMA query_only = 1;\nBEGIN;\n',
  columns: (table) =>
    `SELECT json_array(name, type, "notnull", min(pk, 1)) FROM pragma_table_xinfo(${nameOf(table)}) ORDER BY cid;\n`,
  spreads: (table) => `SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ${nameOf(table)} COLLATE NOCASE
UNION ALL SELECT 1 FROM pragma_table_xinfo(${nameOf(table)}) WHERE hidden > 1
UNION ALL SELECT 1 FROM sqlite_master m, pragma_foreign_key_list(m.name) k WHERE m.type = 'table'
  AND k."table" = ${nameOf(table)} COLLATE NOCASE AND (on_update || on_delete GLOB '*CASCADE*' OR on_update || on_delete GLOB '*SET *');\n`,
  convert: ({ value }) => ({ value }),
  costOf(change) {
    if (change.kind === 'drop column') return { work: 'rewritten', blocksWrites: true };
    const readsRows = change.kind === 'index' || (change.kind === 'rule' && /check|unique/.test(change.rule.kind));
    return readsRows ? { work: 'scanned', blocksWrites: true } : undefined;
  },
  checksForeignKeys: (before, whole) =>
    /foreign_key_check/i.test(whole) || /foreign_keys\s*=\s*(?:on|1|true)/i.test(before),
  lacks,
  likeReceipt: 'CREATE VIEW gomisql_receipt AS SELECT 1;',
};
