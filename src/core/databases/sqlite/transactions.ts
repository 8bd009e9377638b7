import type { Transactions } from '../../client/driver.ts';

/** While another process holds the file, a stale schema would say "no such table". Reading it says "locked". */
export const BEGIN_READING = 'BEGIN; SELECT 1 FROM sqlite_master WHERE 0;\n';

export const transactions: Transactions = {
  begin: 'BEGIN IMMEDIATE;\n',
  beginVerify({ parts, statements }) {
    const onlyReads =
      parts || statements.every(({ kind }) => kind === 'query' || kind === 'session' || kind === 'client');
    return onlyReads ? BEGIN_READING : 'BEGIN IMMEDIATE;\n';
  },
  beginReading: BEGIN_READING,
  commit: 'COMMIT;\n',
  transactionalDdl: true,
  // A deferred foreign key is checked only at the commit.
  sharable: "SELECT CASE WHEN foreign_keys THEN 'schema' ELSE 'rows' END FROM pragma_foreign_keys;\n",
  assertIdle: 'BEGIN;\nROLLBACK;\n',
};
