// Bulk for a server without compound statements, in a client that is started with --force to outlive errors.
import { countLines } from '../../migration/text.ts';
import type { ClientError, Dialect, QueryResult } from '../dialect.ts';
import type { Session } from '../session.ts';
import { LOST, readErrors } from './errors.ts';

/** Of an error that only carries a mark, this much is left once the mark is cut out. */
const REST_OF_MARK = /ERROR 1644 \(45000\) at line \d+: $/;
/** Its text would quote the statements that follow in the packet. */
const SYNTAX_ERROR = /\(1064\)$/;

export function forced(plain: Dialect): Dialect {
  return {
    ...plain,
    // An error is the only way to print on stderr.
    mark: (head, tail) => `${plain.mark(head, tail)}SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${head}' '${tail}';\n`,
    lenient: { on: '', off: '', lost: new RegExp(`^ERROR (?:2\\d{3}|${[...LOST].join('|')}) `, 'm') },
    readErrors: (stderr) => readErrors(stderr.replace(REST_OF_MARK, '')),
    bulk,
  };
}

/**
 * The server takes many statements in one packet, and stops at the first error. So all go in one packet, which is the
 * only round trip if all pass. Those after an error go in a packet each, since more errors are likely.
 */
async function bulk(session: Session, groups: string[][]): Promise<QueryResult[] | ClientError> {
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
    const packet = groups.flatMap((group) => ['ROLLBACK AND CHAIN', ...group.map(ask)]).join(';');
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
  return error && !SYNTAX_ERROR.test(error.message) ? error : { kind: 'batch', message: 'it gave no answer' };
}
