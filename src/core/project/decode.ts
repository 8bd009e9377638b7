import { isUtf8 } from 'node:buffer';
import { lineAt, TextError } from '../sql/text.ts';

const SAVE_AS_UTF8 = 'save the file as UTF-8';

/** Bytes to text with LF line ends. Never guesses an encoding, and never substitutes a character. */
export function decode(bytes: Buffer): string {
  return normalize(decodeUtf16(bytes) ?? decodeUtf8(bytes));
}

export function normalize(raw: string): string {
  const text = unifyLineEnds(raw.charCodeAt(0) === 0xfeff ? raw.slice(1) : raw);
  const nul = text.indexOf('\0');
  if (nul === -1) return text;
  throw new TextError(
    'the file holds a NUL byte: it is binary, UTF-32, or UTF-16 without a byte-order mark',
    lineAt(text, nul),
    SAVE_AS_UTF8,
  );
}

/** The first line's ending is the file's. In an LF file, a CR may be data inside a string, so it stays. */
function unifyLineEnds(text: string): string {
  const cr = text.indexOf('\r');
  if (cr === -1 || text.lastIndexOf('\n', cr) !== -1) return text;
  return text.replace(text[cr + 1] === '\n' ? /\r\n/g : /\r\n?/g, '\n');
}

function decodeUtf16(bytes: Buffer): string | undefined {
  const bigEndian = bytes[0] === 0xfe && bytes[1] === 0xff;
  if (!bigEndian && !(bytes[0] === 0xff && bytes[1] === 0xfe)) return undefined;
  const whole = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text = (bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
  const bad = whole.length < bytes.length ? text.length : text.search(/\p{Surrogate}/u);
  if (bad === -1) return text;
  throw new TextError('the text is not valid UTF-16: half a character', lineAt(text, bad), SAVE_AS_UTF8);
}

function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString();
  // A bad byte always decodes to U+FFFD, so most files are spared a second pass.
  if (!text.includes('\ufffd') || isUtf8(bytes)) return text;
  const mended = Buffer.from(text);
  let at = 0;
  while (bytes[at] === mended[at]) at++;
  const before = unifyLineEnds(bytes.toString('latin1', 0, at));
  throw new TextError(
    `the text is not valid UTF-8 (byte 0x${(bytes[at] ?? bytes[at - 1])?.toString(16)})`,
    lineAt(before, before.length),
    `${SAVE_AS_UTF8}, for instance with: iconv -f WINDOWS-1252 -t UTF-8`,
  );
}
