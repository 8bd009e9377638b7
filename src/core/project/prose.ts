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

export interface Prose {
  next?: Marker;
  /** The offset of the first line that looks like SQL. */
  sqlAt?: number;
}

/** Reads text outside any section, where quotes mean nothing, up to the next marker. */
export function skipProse(text: string, from: number): Prose {
  let sqlAt: number | undefined;
  for (let at = from; at < text.length; ) {
    const end = endOfLine(text, at);
    const line = text.slice(at, end).trimStart();
    const start = end - line.length;
    at = end + 1;
    if (line.startsWith('--')) {
      const next = readMarker(text, start);
      if (next) return { next, sqlAt };
    } else if (/^\/\*(?!M?!)/.test(line)) {
      const close = text.indexOf('*/', start + 2);
      if (close !== -1) at = close + 2;
    } else if (line && sqlAt === undefined && LOOKS_LIKE_SQL.some((pattern) => pattern.test(line.trimEnd()))) {
      sqlAt = start;
    }
  }
  return { sqlAt };
}
