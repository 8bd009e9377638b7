import { lineAt, TextError } from '../sql/text.ts';

const SAVE_AS_UTF8 = 'save the file as UTF-8';

/** Bytes to text with LF line ends. Never guesses an encoding, and never substitutes a character. */
export function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw invalidBytes(bytes, encoding);
  }
  return normalize(text);
}

/** UTF-16 is known only by its byte-order mark. */
export function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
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

function invalidBytes(bytes: Buffer, encoding: string): TextError {
  const mended = unifyLineEnds(new TextDecoder(encoding).decode(bytes));
  if (encoding !== 'utf-8')
    return new TextError('the text is not valid UTF-16', lineAt(mended, mended.indexOf('\ufffd')), SAVE_AS_UTF8);
  // The file may really hold a replacement character, so the first bad byte is the first that does not come back.
  const at = Buffer.from(bytes.toString()).findIndex((byte, place) => byte !== bytes[place]);
  const before = unifyLineEnds(bytes.toString('latin1', 0, at));
  return new TextError(
    `the text is not valid UTF-8 (byte 0x${(bytes[at] ?? bytes[at - 1])?.toString(16)})`,
    lineAt(before, before.length),
    `${SAVE_AS_UTF8}, for instance with: iconv -f WINDOWS-1252 -t UTF-8`,
  );
}
