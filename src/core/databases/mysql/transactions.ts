import type { Transactions } from '../../client/driver.ts';

export const transactions: Transactions = {
  begin: 'START TRANSACTION;\n',
  beginVerify: ({ begin }) => `${begin ?? 'START TRANSACTION'};\n`,
  commit: 'COMMIT;\n',
  transactionalDdl: false,
  assertIdle: 'SET TRANSACTION READ WRITE;\nCOMMIT;\n',
};
