import type { Transactions } from '../../client/driver.ts';

export const transactions: Transactions = {
  begin: 'BEGIN;\n',
  beginVerify: ({ begin }) => `${begin ?? 'BEGIN'};\n`,
  commit: 'COMMIT;\n',
  transactionalDdl: true,
  // Rows may advance a sequence, and an event trigger runs code at any statement.
  sharable: "SELECT 'schema' WHERE NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtenabled <> 'D');\n",
  assertIdle: 'SELECT 1 / (now() = statement_timestamp())::int;\n',
};
