import type { ClientError, QueryResult } from '../dialect.ts';
import type { Session } from '../session.ts';
import { serverError } from './errors.ts';

const STATEMENT_TIMEOUT = 1969;

/**
 * One compound statement, whose handler turns each error into a line of output. EXECUTE IMMEDIATE keeps a syntax
 * error in one SELECT from breaking the others, and our variables out of their sight.
 */
export async function bulk(
  session: Session,
  groups: string[][],
  nested: boolean,
): Promise<QueryResult[] | ClientError> {
  const { token, facts } = session;
  const literal = (sql: string): string =>
    `'${(facts.backslashes ? sql.replaceAll('\\', '\\\\') : sql).replaceAll("'", "''")}'`;
  const undo = nested ? 'ROLLBACK TO SAVEPOINT gomisql_verify;' : 'ROLLBACK AND CHAIN;';
  const run = (sql: string, last: boolean): string =>
    `EXECUTE IMMEDIATE ${literal(sql)}; ${last ? undo : ''} SELECT '${token}';\n`;
  const body = groups.flatMap((group) => group.map((sql, index) => run(sql, index === group.length - 1)));
  const script = `DELIMITER //
BEGIN NOT ATOMIC
DECLARE n, code INT; DECLARE message TEXT CHARACTER SET utf8mb4;
DECLARE CONTINUE HANDLER FOR SQLEXCEPTION BEGIN
  GET DIAGNOSTICS n = NUMBER;
  GET DIAGNOSTICS CONDITION n code = MYSQL_ERRNO, message = MESSAGE_TEXT;
  SELECT CONCAT('${token}', code, ' ', REPLACE(message, CHAR(10 USING utf8mb4), ' '));
END;
${nested ? 'SAVEPOINT gomisql_verify' : 'START TRANSACTION'};
${body.join('')}${nested ? '' : 'ROLLBACK;'}
END //
DELIMITER ;
`;
  const { error, outputs } = await session.send(script, { keep: 0 });
  if (error) return error;
  const results: QueryResult[] = [];
  let pending: ClientError | undefined;
  for (const output of outputs.slice(0, -1)) {
    if (output.note) {
      const code = Number.parseInt(output.note, 10);
      const next = serverError(code, output.note.replace(/^\d+ /, ''));
      if (code === STATEMENT_TIMEOUT) next.kind = 'batch';
      if (!pending || next.kind !== 'state') pending = next;
    } else {
      results.push({ output, error: pending });
      pending = undefined;
    }
  }
  // If one of our own statements failed, no result can be trusted to belong to its SELECT.
  return results.length === body.length && !pending
    ? results
    : (pending ?? { kind: 'other', message: 'the Verifys were interrupted' });
}
