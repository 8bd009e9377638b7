import { endOfLine } from '../sql/text.ts';
import { type Marker, readMarker } from './markers.ts';

const VERBS =
  'ALTER|ANALYZE|BEGIN|CALL|COMMENT|COMMIT|COPY|CREATE|DELETE|DELIMITER|DO|DROP|END|GRANT|INSERT|PRAGMA|' +
  'REFRESH|REINDEX|RENAME|REPLACE|REVOKE|ROLLBACK|SELECT|SET|TRUNCATE|UPDATE|USE|VACUUM|WITH';
const OBJECTS =
  'table|index|unique|view|materialized|trigger|function|procedure|type|schema|sequence|extension|or|domain|role|user';

/** When in doubt a line is SQL: that costs an error with a one-line fix, and the opposite loses a statement. */
const LOOKS_LIKE_SQL = [
  /;\s*(?:--.*|\/\*.*)?$/,
  new RegExp(String.raw`^(?:${VERBS})\b|^[\\.][a-z]|^/\*M?!`),
  new RegExp(String.raw`^(?:create|drop|alter|rename|refresh|truncate)\s+(?:${OBJECTS})\b`, 'i'),
  /^(?:(?:insert|replace)\s+(?:\w+\s+){0,2}into|delete\s+from|update\s+\S+\s+set|comment\s+on|pragma)\s/i,
  /^(?:select\s+(?:.*\bfrom\b|.*[('*,]|\d)|(?:grant|revoke)\s.*\s(?:to|from)\s|call\s+\S+\(|set\s+\S+\s*=|do\s+\$)/i,
  new RegExp(String.raw`^(?:${VERBS.toLowerCase()})(?:\s+\S+)?$`),
];

const VERB = new RegExp(String.raw`^(?:${VERBS})\s`, 'i');
const NAME = String.raw`[\w$."\`[\]]+`;
const EXISTING = `(?:if (?:not )?exists )?${NAME}`;

/** How whole statements start, in forms that no sentence has. It is tried on text with single spaces. */
const STATEMENT = new RegExp(
  [
    String.raw`create (?:\w+ )?table ${EXISTING}\s*(?:\([^;]*,|\([^;]*\)[^;.]*;|as select |like ${NAME};)`,
    String.raw`create (?:\w+ )?index (?:concurrently )?(?:${EXISTING} )?on ${NAME}(?: using \w+)?\s*\(`,
    String.raw`create (?:or replace )?(?:\w+ )?(?:view|type) ${EXISTING} as (?:select|with|enum|\()`,
    String.raw`create (?:or replace )?(?:function|procedure|trigger) ${EXISTING}(?:\s*\(| (?:before|after|instead) \w+ )[^;]*;`,
    String.raw`create (?:${OBJECTS}|database) ${EXISTING}\s*;`,
    String.raw`alter (?:${OBJECTS}) (?:only )?${EXISTING} (?:add|drop|alter|modify|change|rename|set|owner|enable|disable|convert|engine)\b[^;]*;`,
    String.raw`(?:drop (?:${OBJECTS}|database)|truncate(?: table)?) ${EXISTING}(?:\s*,\s*${NAME})*(?: on ${NAME})?(?: cascade)?\s*;`,
    `rename table ${NAME} to [^;]*;`,
    String.raw`(?:insert|replace) (?:\w+ ){0,2}into ${NAME}\s*(?:\([^)]*\)\s*)?(?:values\s*\(|select |set ${NAME}\s*=)`,
    String.raw`update ${NAME}(?:(?: as)? \w+)? set ${NAME}\s*=`,
    String.raw`delete from ${NAME}(?:\s*;| where [^;]*;)`,
    '(?:grant|revoke) [^;]{1,200} on [^;]{1,200} (?:to|from) [^;]{1,200};',
    String.raw`comment on \w+ ${NAME} is '`,
    String.raw`(?:set (?:\w+ )?@*${NAME}(?:\s*=| to )|set names |pragma )\s*[^;\n]*;`,
    String.raw`use ${NAME};|call ${NAME}\s*\([^;]*\);|do \$\w*\$|select [^;]*'#FAIL`,
  ].join('|'),
  'iy',
);

export function startsStatement(text: string, at: number): boolean {
  if (!VERB.test(text.slice(at, at + 12))) return false;
  STATEMENT.lastIndex = 0;
  return STATEMENT.test(
    text
      .slice(at, at + 4000)
      .split(/^[^\S\n]*--[^\S\n]*#/m, 1)
      .join()
      .replace(/\s+/g, ' '),
  );
}

export interface Prose {
  next?: Marker;
  /** The offset of the first line that looks like SQL. */
  sqlAt?: number;
  /** That of the first which surely starts a statement. */
  statementAt?: number;
}

/** Reads text outside any section, where quotes mean nothing, up to the next marker. */
export function skipProse(text: string, from: number): Prose {
  let sqlAt: number | undefined;
  let statementAt: number | undefined;
  for (let at = from; at < text.length; ) {
    const end = endOfLine(text, at);
    const line = text.slice(at, end).trimStart();
    const start = end - line.length;
    at = end + 1;
    if (line.startsWith('--')) {
      const next = readMarker(text, start);
      if (next) return { next, sqlAt, statementAt };
    } else if (/^\/\*(?!M?!)/.test(line)) {
      const close = text.indexOf('*/', start + 2);
      if (close !== -1) at = close + 2;
    } else if (line && statementAt === undefined) {
      if (startsStatement(text, start)) statementAt = start;
      const words = line.trimEnd().replace(/(?<=\s)\s+/g, '');
      if (statementAt === start || LOOKS_LIKE_SQL.some((pattern) => pattern.test(words))) sqlAt ??= start;
    }
  }
  return { sqlAt, statementAt };
}
