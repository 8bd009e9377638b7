import type { QueryResult } from '../../client/driver.ts';
import type { ClientError } from '../../client/framing.ts';
import type { Session } from '../../client/session.ts';
import { countLines } from '../../sql/text.ts';
import { BEGIN_READING } from './transactions.ts';

/** A SELECT cannot write here, so all share one transaction; rolling back to a savepoint would reload the schema. */
export async function bulk(
  session: Session,
  groups: string[][],
  nested: boolean,
): Promise<QueryResult[] | ClientError> {
  const queries = groups.flat();
  let script = nested ? '\n' : BEGIN_READING;
  let line = 2;
  const firstLines = new Map<number | undefined, number>();
  for (const [index, sql] of queries.entries()) {
    firstLines.set(line, index);
    script += `${sql}\n;\n.print ${session.token}\n`;
    line += countLines(sql) + 3;
  }
  const { outputs, errors } = await session.send(nested ? script : `${script}ROLLBACK;\n`, { lenient: true, keep: 0 });
  const results: QueryResult[] = outputs.slice(0, -1).map((output) => ({ output }));
  for (const error of errors) {
    const result = results[firstLines.get(error.line) ?? -1];
    if (!result) return error;
    result.error = error;
  }
  return results;
}
