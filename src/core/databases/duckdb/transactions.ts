import type { Transactions } from '../../client/driver.ts';

export const transactions: Transactions = {
  begin: 'BEGIN;\n',
  beginVerify: ({ begin = 'BEGIN' }) => `${begin};\n`,
  // The COMMIT of a transaction that an error has ended rolls it back, and reports nothing. The SELECT does.
  commit: 'SELECT 1 WHERE false;\nCOMMIT;\n',
  transactionalDdl: true,
  assertIdle: 'BEGIN;\nROLLBACK;\n',
};
