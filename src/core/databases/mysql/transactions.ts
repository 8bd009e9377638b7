import type { Transactions } from '../../client/driver.ts';
import { mayEscapeRollback } from './engines.ts';

export const transactions: Transactions = {
  begin: 'START TRANSACTION;\n',
  beginVerify({ begin = 'START TRANSACTION', statements, text = '' }) {
    const condition = mayEscapeRollback({ statements, text });
    // It holds for the next transaction alone. The two vendors have two names for it.
    const guard = `SET /*M! @@tx_read_only */ /*!50720 @@transaction_read_only */ = (${condition});\n`;
    return `${condition && guard}${begin};\n`;
  },
  commit: 'COMMIT;\n',
  transactionalDdl: false,
  assertIdle: 'SET TRANSACTION READ WRITE;\nCOMMIT;\n',
};
