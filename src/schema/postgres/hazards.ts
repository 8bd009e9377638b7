import type { ObjectName } from '../../client/lookups.ts';
import { wordsOf } from '../../migration/reach.ts';
import type { Hazard } from '../dialect.ts';
import { mentions } from '../names.ts';

const TABLE = /^(?:ALTER\s+TABLE\s+(?:IF\s+EXISTS\s+)?|CREATE\b[\s\S]*?\bON\s+)(?:ONLY\s+)?((?:"[^"]*"|[^\s("])+)/i;

const RULES: [RegExp, string, string][] = [
  [/^CREATE\s+(?:UNIQUE\s+)?INDEX\b(?!\s+CONCURRENTLY)/i, 'building this index', 'use CREATE INDEX CONCURRENTLY'],
  [
    /^ALTER\b[\s\S]*\bADD\s+(?:CONSTRAINT\s+\S+\s+)?(?:CHECK|FOREIGN\s+KEY)\b(?![\s\S]*\bNOT\s+VALID\b)/i,
    'checking this constraint',
    'add it NOT VALID, and VALIDATE CONSTRAINT in a later migration',
  ],
  [
    /^ALTER\b[\s\S]*\bADD\s+(?:CONSTRAINT\s+\S+\s+)?(?:UNIQUE|PRIMARY\s+KEY)\s*\(/i,
    "building this constraint's index",
    'CREATE UNIQUE INDEX CONCURRENTLY first, then ADD CONSTRAINT ... USING INDEX',
  ],
  [
    /^ALTER\b[\s\S]*\bSET\s+NOT\s+NULL\b/i,
    'looking for nulls',
    'first add and validate CHECK (column IS NOT NULL) NOT VALID',
  ],
];

export function hazards(codes: string[], rewritten: ObjectName[]): Hazard[] {
  const found: Hazard[] = [];
  for (const code of codes) {
    const table = TABLE.exec(code)?.[1]?.replace(/"([^"]*)"|[^"]+/g, (bare, quoted) => quoted ?? bare.toLowerCase());
    const rule = table && RULES.find(([pattern]) => pattern.test(code));
    if (rule) found.push({ code, table, message: rule[1], hint: rule[2] });
  }
  for (const { name: table } of rewritten) {
    const code = codes.findLast(
      (each) => /^(?:ALTER|VACUUM|CLUSTER)\b/i.test(each) && mentions(new Set(wordsOf(each)), table),
    );
    const hint = 'add a new column without a volatile default, and fill it in batches';
    if (code) found.push({ code, table, message: 'rewriting the table', hint });
  }
  return found;
}
