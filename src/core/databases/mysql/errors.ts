import type { ClientError, Notice } from '../../client/framing.ts';

/** Missing or duplicate objects, constraints, bad values and SIGNAL. Any other error leaves a Verify unknown. */
export const DEPENDS_ON_STATE = new Set([
  1022, 1048, 1049, 1050, 1051, 1052, 1054, 1060, 1061, 1062, 1072, 1091, 1109, 1136, 1138, 1146, 1169, 1172, 1176,
  1191, 1216, 1217, 1222, 1242, 1263, 1264, 1265, 1267, 1288, 1292, 1305, 1318, 1329, 1339, 1347, 1360, 1364, 1365,
  1366, 1369, 1406, 1416, 1451, 1452, 1471, 1539, 1557, 1586, 1630, 1643, 1644, 1690, 1735, 1747, 1906, 3105, 3140,
  3819, 4025, 3141, 3730, 3821, 3822, 3940, 3959, 4089, 4091, 4092, 4124,
]);
export const LOST = new Set([1053, 1152, 1158, 1159, 1160, 1161, 1180, 1184, 1927, 4031]);

export const READ_ONLY = 1792;
const KEPT_FROM_WRITING =
  'a Verify may not write if it uses a table without transactions, such as one of MyISAM: no rollback would undo that';
const IN_XA_TRANSACTION = 1399;
const KEPT_FROM_COMMITTING = 'a Verify is always rolled back, so it may not commit, or change the schema';

export function serverError(code: number, message: string): ClientError {
  const text = `${message} (${code})`;
  if (LOST.has(code) || (code >= 2000 && code < 3000)) return { kind: 'lost', message: text };
  if (code === READ_ONLY) return { kind: 'other', message: text, hint: KEPT_FROM_WRITING };
  if (code === IN_XA_TRANSACTION) return { kind: 'other', message: text, hint: KEPT_FROM_COMMITTING };
  const ours = message.startsWith('SAVEPOINT gomisql');
  return { kind: DEPENDS_ON_STATE.has(code) && !ours ? 'state' : 'other', message: text };
}

export function readErrors(stderr: string): ClientError[] {
  return stderr.split(/^(?=ERROR(?: \d+| at line|:))/m).flatMap((block) => {
    const match = /^ERROR(?: (\d+))?(?: \(\w+\))?(?: at line (\d+))?( in file: '.*?')?: (.*)/s.exec(block);
    if (!match) return [];
    const [, code, line, included, text = ''] = match;
    const message = text.trim();
    const error: ClientError = code ? serverError(Number(code), message) : { kind: 'other', message };
    const near = / near '(.+?)(?:\.\.\.)?(?:' at line \d+)?$/m.exec(message)?.[1];
    return { ...error, line: line && !included ? Number(line) : undefined, near };
  });
}

export function readNotices(lines: string): Notice[] {
  return Array.from(lines.matchAll(/^(Warning|Note) \(Code (\d+)\): (.*)/gm), ([, level, code, text]) => ({
    severity: level === 'Warning' ? 'warning' : 'notice',
    message: `${text} (${code})`,
  }));
}
