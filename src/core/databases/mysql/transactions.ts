import type { Transactions } from '../../client/driver.ts';
import { changesNothing } from '../../sql/half-way.ts';
import type { Statement } from '../../sql/statement.ts';
import { mayEscapeRollback } from './engines.ts';
import { onlyChecksTables } from './syntax.ts';

/** For the next transaction alone, so the condition, whose query is one, is asked before. The vendors have two names for it. */
const READ_ONLY_IF_GUARDED = 'SET /*M! @@tx_read_only */ /*!50720 @@transaction_read_only */ = @gomisql_guard;\n';

/** A procedure, a prepared statement or even a CHECK TABLE may commit. In an XA transaction the server refuses that. */
function mayCommitWrites(statements: Statement[]): boolean {
  const changes = statements.filter((each) => !changesNothing(each));
  return changes.some(({ kind }) => kind === 'opaque' || kind === 'session') && !changes.every(onlyChecksTables);
}

export const transactions: Transactions = {
  begin: 'START TRANSACTION;\n',
  beginVerify({ begin = 'START TRANSACTION', statements, text = '' }, id) {
    // A view may call a function that writes.
    if (statements.every(changesNothing)) return 'START TRANSACTION READ ONLY;\n';
    const condition = mayEscapeRollback({ statements, text });
    const guard = condition && `SET @gomisql_guard = (${condition});\n${READ_ONLY_IF_GUARDED}`;
    if (!mayCommitWrites(statements)) return `${guard}${begin};\n`;
    // Without that setting, Oracle's server would refuse temporary tables.
    return `SET autocommit = 1 /*!80029 , xa_detach_on_prepare = OFF */;\n${guard}XA START '${id}';\n`;
  },
  endVerify: ({ statements }, id) =>
    mayCommitWrites(statements) ? `XA END '${id}';\nXA ROLLBACK '${id}';\n` : undefined,
  commit: 'COMMIT;\n',
  transactionalDdl: false,
  assertIdle: 'SET TRANSACTION READ WRITE;\nCOMMIT;\n',
};
