import type { QueryResult } from '../../client/driver.ts';
import type { ClientError } from '../../client/framing.ts';
import type { Session } from '../../client/session.ts';
import { looksAtNoRow } from '../../sql/row-security.ts';
import { serverError } from './errors.ts';
import { syntax } from './syntax.ts';

/**
 * psql waits for each statement's answer, so the SELECTs travel inside one DO block. Each group runs in a
 * subtransaction that ends in an exception, and the block's report comes back through a transaction-local setting.
 * The server's statement_timeout counts for the block as a whole, so what is left when that runs out is asked again.
 */
export async function bulk(session: Session, groups: string[][]): Promise<QueryResult[] | ClientError> {
  const { token } = session;
  const asked = groups.map((group) => group.map((sql) => [sql, looksAtNoRow(sql, syntax) ? null : 'off']));
  const script = `DO $${token}$
DECLARE g jsonb; r record; i int; row_text text; report text[] := '{}'; usual text := current_setting('row_security');
BEGIN
  BEGIN FOR g IN SELECT jsonb_array_elements($${token}g$${JSON.stringify(asked)}$${token}g$) LOOP
    i := 0;
    BEGIN
      WHILE i < jsonb_array_length(g) LOOP
        row_text := '';
        PERFORM set_config('row_security', coalesce(g->i->>1, usual), true);
        FOR r IN EXECUTE g->i->>0 LOOP
          IF row_text = '' AND strpos(r::text, '#FAIL') > 0 THEN
            row_text := btrim(substr(r::text, greatest(strpos(r::text, '#FAIL') - 200, 1), 400), '()"');
          END IF;
        END LOOP;
        report := report || (row_text || '${token}');
        i := i + 1;
      END LOOP;
      RAISE SQLSTATE 'GMSQL';
    EXCEPTION WHEN OTHERS OR assert_failure THEN
      FOR rest IN i .. jsonb_array_length(g) - 1 LOOP
        report := report || ('${token}' || SQLSTATE || translate(left(SQLERRM, 1000), chr(10), ' '));
      END LOOP;
    END;
  END LOOP; EXCEPTION WHEN query_canceled THEN NULL; END;
  PERFORM set_config('gomisql.report', array_to_string(report, chr(10)), true);
END $${token}$ \\; SELECT current_setting('gomisql.report');\n`;
  const { error, outputs } = await session.send(script, { lenient: true, keep: 0 });
  if (error) return error;
  const answered = outputs.slice(0, -1);
  return groups.flat().map((_, at): QueryResult => {
    const output = answered[at];
    if (!output) return { error: { kind: 'batch', message: 'the time for the batch ran out' } };
    return output.note ? { error: serverError(output.note.slice(0, 5), output.note.slice(5)) } : { output };
  });
}
