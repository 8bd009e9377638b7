import type { ClientError, Notice } from '../../client/framing.ts';

/** SQLSTATEs that say nothing about what is deployed. All others, including those that users raise, fail a Verify. */
export const DOUBT =
  /^(?:0[38ABLPZ]|2[58D]|3[BD]|40|5[3478]|72|F0|HV|XX|42(?:501|601|803|P02|P20)|55(?:P0[34]|006)|22(?:021|P05))/;
/** In English, or by the place in the server's source. */
export const HIDES_ROWS = /would be affected by row-level security|check_enable_rls/;
export const ABOUT_POLICIES =
  'a policy could hide rows from this; use an account with BYPASSRLS, or if only the visible rows are meant, write before it: SET row_security = on;';
const LOST = /^(?:08|57P0)/;

/** psql prints a message's severity only in the server's language. These are the words of all its translations. */
export const SEVERITIES = {
  error: 'ERROR|BŁĄD|ERREUR|ERRO|ERRORE|FEHLER|FEL|HATA|ОШИБКА|ПОМИЛКА|შეცდომა|错误|오류',
  fatal:
    'FATAL|FATALE|FATALT|KATASTROFALNY|ÖLÜMCÜL .FATAL.|ВАЖНО|ФАТАЛЬНО|ფატალური|致命错误|치명적오류|' +
    'PANIC|KRİTİK|PANICO|PANIK|PANIKA|PÂNICO|ПАНІКА|ПАНИКА|პანიკა|比致命错误还过分的错误|손상',
  warning:
    'WARNING|ATTENTION|ATTENZIONE|AVISO|OSTRZEŻENIE|PERINGATAN|UYARI|VARNING|WARNUNG|ПОПЕРЕДЖЕННЯ|ПРЕДУПРЕЖДЕНИЕ|' +
    'გაფრთხილება|警告|경고',
  notice:
    'NOTICE|HINWEIS|NOT|NOTA|NOTIFICA|NOTIS|UWAGA|ЗАМЕЧАНИЕ|ПОВІДОМЛЕННЯ|注意|알림|' +
    'INFO|BİLGİ|INFORMACJA|ІНФОРМАЦІЯ|ИНФОРМАЦИЯ|ინფორმაცია|信息|정보|' +
    'LOG|DZIENNIK|LOGG|ЗАПИСУВАННЯ|СООБЩЕНИЕ|ჟურნალი|日志|로그|DEBUG|DEPURAÇÃO|НАЛАГОДЖЕННЯ|ОТЛАДКА|გამართვა|调试|디버그',
};
const SEVERITY = new RegExp(
  `^(?:${Object.entries(SEVERITIES)
    .map(([name, words]) => `(?<${name}>${words})`)
    .join('|')}) ?: `,
);

interface Message {
  line?: number;
  /** Absent if it comes from psql itself, or has a word that we do not know. */
  severity?: string;
  code?: string;
  /** Its first line, and then all of it. */
  head: string;
  text: string;
}

function messagesIn(stderr: string): Message[] {
  return stderr.split(/^(?=psql:)/m).flatMap((block) => {
    const [, line, text = ''] = /^psql:(?:<stdin>:(\d+):|[^\n]*?:\d+:)? (.*)/s.exec(block) ?? [];
    if (!text) return [];
    const [, code, head = ''] = /^[^:\n]+: {2}(?:([0-9A-Z]{5}): )?(.*)/.exec(text) ?? [];
    const found = Object.entries(SEVERITY.exec(text)?.groups ?? {}).find(([, word]) => word);
    const byCode = code?.startsWith('00') ? 'notice' : code?.startsWith('01') ? 'warning' : undefined;
    return { line: line === undefined ? undefined : Number(line), severity: found?.[0] ?? byCode, code, head, text };
  });
}

export function readNotices(lines: string): Notice[] {
  return messagesIn(lines).flatMap(({ severity, text }) => {
    if (severity !== 'warning' && severity !== 'notice') return [];
    const said = text.replace(/^[^:]+: +(?:[0-9A-Z]{5}: )?/, '').replace(/^(?:CONTEXT|LOCATION): {2}.*/ms, '');
    return { severity, message: said.trim() };
  });
}

export function serverError(code: string, message: string): ClientError {
  // Plain SQL can raise an error only by a cast that fails.
  const ours = /^[^"]*"gomisql: (.*)"$/.exec(message)?.[1];
  const kind = LOST.test(code) ? 'lost' : DOUBT.test(code) ? 'other' : 'state';
  return { kind, message: ours ?? `${message} (${code})`, ...(HIDES_ROWS.test(message) && { hint: ABOUT_POLICIES }) };
}

export function readErrors(stderr: string): ClientError[] {
  const errors: ClientError[] = [];
  for (const { line, severity, code, head, text } of messagesIn(stderr)) {
    if (severity === 'warning' || severity === 'notice' || text.startsWith('warning:')) continue;
    const error: ClientError = code ? serverError(code, head) : clientError(text);
    if (severity === 'fatal') error.kind = 'lost';
    // It may not be an error at all, so it must not fail a Verify.
    if (!severity && error.kind === 'state') error.kind = 'other';
    for (const [, extra] of text.matchAll(/^(?:DETAIL|HINT): {2}(.*)/gm)) error.message += `\n${extra}`;
    if (code === '3F000') error.hint = 'if the URL or the search_path names a schema, make it first: CREATE SCHEMA';
    if (HIDES_ROWS.test(text)) error.hint = ABOUT_POLICIES;
    error.line = line;
    error.near = /^LINE \d+: (?:\.\.\.)?\s*(.*?)(?:\.\.\.)?$/m.exec(text)?.[1];
    // After the first error the rest of a transaction only repeats it, and psql sums up a lost connection.
    if (errors.at(-1)?.kind !== 'lost' && !(code === '25P02' && errors.length > 0)) errors.push(error);
  }
  return errors;
}

function clientError(text: string): ClientError {
  const message = text
    .replace(/^error: /, '')
    .replace(/\n\s*/g, ' ')
    .trim();
  return { kind: /connection|SSL SYSCALL|could not (?:send|receive)/.test(message) ? 'lost' : 'other', message };
}
