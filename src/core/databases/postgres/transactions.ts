import type { Transactions } from '../../client/driver.ts';

export const transactions: Transactions = {
  begin: 'BEGIN;\n',
  beginVerify: ({ begin }) => `${begin ?? 'BEGIN'};\n`,
  commit: 'COMMIT;\n',
  transactionalDdl: true,
  assertIdle: 'SELECT 1 / (now() = statement_timestamp())::int;\n',
};
