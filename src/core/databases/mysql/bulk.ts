import type { Bulk, ClientVariant, QueryResult } from '../../client/driver.ts';
import type { ClientError } from '../../client/framing.ts';
import type { Session } from '../../client/session.ts';
import { countLines } from '../../sql/text.ts';
import { LOST, READ_ONLY, readErrors, serverError } from './errors.ts';
import { framing } from './framing.ts';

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
  const { token, info } = session;
  const literal = (sql: string): string =>
    `'${(info.backslashes ? sql.replaceAll('\\', '\\\\') : sql).replaceAll("'", "''")}'`;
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
${nested ? 'SAVEPOINT gomisql_verify' : 'START TRANSACTION READ ONLY'};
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
      if (code === STATEMENT_TIMEOUT || code === READ_ONLY) next.kind = 'batch';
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

/** Of an error that only carries a mark, this much is left once the mark is cut out. */
const REST_OF_MARK = /ERROR 1644 \(45000\) at line \d+: $/;
/** A syntax error would quote the statements that follow in the packet, and a function that writes is let to alone. */
const FOR_ONE_ALONE = new RegExp(`\\((?:1064|${READ_ONLY})\\)$`);

/** For a server without compound statements: a client that is started with --force, to outlive errors. */
export const bulkClient: ClientVariant & { bulk: Bulk } = {
  args: ['--force'],
  framing: {
    ...framing,
    // An error is the only way to print on stderr.
    mark: (head, tail) =>
      `${framing.mark(head, tail)}SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${head}' '${tail}';\n`,
    lenient: { on: '', off: '', lost: new RegExp(`^ERROR (?:2\\d{3}|${[...LOST].join('|')}) `, 'm') },
    readErrors: (stderr) => readErrors(stderr.replace(REST_OF_MARK, '')),
  },
  bulk: bulkInPackets,
};

/**
 * The server takes many statements in one packet, and stops at the first error. So all go in one packet, which is the
 * only round trip if all pass. Those after an error go in a packet each, since more errors are likely.
 */
async function bulkInPackets(session: Session, groups: string[][]): Promise<QueryResult[] | ClientError> {
  const together = await sendPackets(session, [groups]);
  if (!Array.isArray(together)) return together;
  const rest = groups.slice(together.length).map((group) => [group]);
  const apart = rest.length > 0 ? await sendPackets(session, rest) : [];
  return Array.isArray(apart) ? [...together, ...apart].flat() : apart;
}

/** Gives the results of each group that was reached. */
async function sendPackets(session: Session, packets: string[][][]): Promise<QueryResult[][] | ClientError> {
  const { token } = session;
  const delimiter = `//${token.slice(-11, -1)}//`;
  let script = `DELIMITER ${delimiter}\n`;
  let line = 2;
  const packetAtLine = new Map<number | undefined, number>();
  for (const [index, groups] of packets.entries()) {
    const ask = (sql: string): string => `${sql}\n; SELECT '${token.slice(0, 4)}' '${token.slice(4)}${index}' LIMIT 1`;
    const packet = groups.flatMap((group) => ['START TRANSACTION READ ONLY', ...group.map(ask)]).join(';');
    packetAtLine.set(line, index);
    script += `${packet}${delimiter}\n`;
    line += countLines(packet) + 1;
  }
  const { outputs, errors } = await session.send(`${script}DELIMITER ;\nROLLBACK;\n`, { keep: 0 });
  const stray = errors.findLast((error) => error.kind === 'lost' || !packetAtLine.has(error.line));
  if (stray) return stray;

  const errorOf = new Map(errors.map((error) => [packetAtLine.get(error.line), error]));
  const results: QueryResult[][] = [];
  let next = 0;
  for (const [index, groups] of packets.entries()) {
    for (const group of groups) {
      const answers = group.map((): QueryResult => {
        if (outputs[next]?.note === `${index}`) return { output: outputs[next++] };
        return { error: ownError(errorOf.get(index)) };
      });
      results.push(answers);
      if (answers.some(({ error }) => error)) break;
    }
  }
  return results;
}

function ownError(error: ClientError | undefined): ClientError {
  return error && !FOR_ONE_ALONE.test(error.message) ? error : { kind: 'batch', message: 'it gave no answer' };
}
