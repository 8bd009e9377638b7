import type { AnsweredVerify } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';
import { wordsOf } from '../../sql/mentions.ts';
import { hiddenObjectsMatter, informationSchemaNames } from '../blind-spots.ts';

const notSystem = (namespace: string): string => `${namespace}::regnamespace::text !~ '^(pg_|information_schema$)'`;

const ONLY_FOR_OWNERS =
  /^(?:(?:routine|view)_definition|action_condition|parameter_default|check_constraints|(?:constraint|view)_\w+_usage)$/;

/** Something that a role may not see. The query prints the names. */
interface Blindness {
  query: string;
  bearsOn(verify: AnsweredVerify): boolean;
  /** It matters only to a Verify that has the name in it. */
  byName: boolean;
  explain(name: string): string;
}

export const BLINDNESS: Blindness[] = [
  {
    query: `SELECT 'schema ' || nspname FROM pg_namespace WHERE NOT has_schema_privilege(oid, 'USAGE') AND nspname = ANY (
  SELECT replace(btrim(entry, ' "'), '$user', current_user)
  FROM unnest(string_to_array(current_setting('search_path'), ',')) entry);\n`,
    bearsOn: ({ passed }) => !passed,
    byName: false,
    explain: (name) => `this role has no USAGE on ${name}, which is in its search_path, so what is there looks absent`,
  },
  {
    query: `SELECT relname FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'f') AND ${notSystem('relnamespace')}
  AND NOT pg_has_role(relowner, 'USAGE') AND NOT has_table_privilege(oid, 'INSERT, UPDATE, DELETE, REFERENCES, TRIGGER')
UNION ALL SELECT proname FROM pg_proc WHERE ${notSystem('pronamespace')} AND NOT has_function_privilege(oid, 'EXECUTE');\n`,
    bearsOn: hiddenObjectsMatter,
    byName: true,
    explain: (name) => `information_schema hides things about ${name} from this role; ask pg_catalog, or use its owner`,
  },
  {
    query: `WITH others AS (SELECT oid, relname FROM pg_class WHERE ${notSystem('relnamespace')} AND NOT pg_has_role(relowner, 'USAGE'))
SELECT relname FROM others
UNION ALL SELECT conname FROM pg_constraint WHERE conrelid IN (SELECT oid FROM others)
UNION ALL SELECT tgname FROM pg_trigger WHERE tgrelid IN (SELECT oid FROM others)
UNION ALL SELECT proname FROM pg_proc WHERE ${notSystem('pronamespace')} AND NOT pg_has_role(proowner, 'USAGE');\n`,
    bearsOn: (verify) => informationSchemaNames(verify).some((name) => ONLY_FOR_OWNERS.test(name)),
    byName: true,
    explain: (name) => `information_schema shows the definition of ${name} only to its owner; ask pg_catalog`,
  },
];

export async function blindSpots(session: Session, verifys: AnsweredVerify[]): Promise<(string | undefined)[]> {
  const reasons: (string | undefined)[] = [];
  for (const { query, bearsOn, byName, explain } of BLINDNESS) {
    if (!verifys.some(bearsOn)) continue;
    const names = (await session.query(query, 'read privileges')).split('\n').filter(Boolean);
    for (const [at, verify] of names.length > 0 ? verifys.entries() : []) {
      const words = new Set(wordsOf(verify.section.text));
      const name = names.find((each) => !byName || wordsOf(each).every((word) => words.has(word)));
      if (name && bearsOn(verify)) reasons[at] ??= explain(name);
    }
  }
  return reasons;
}
