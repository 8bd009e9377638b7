// What missing privileges can do to a Verify that reads information_schema.
import type { Answered } from './dialect.ts';

export function readsInformationSchema({ text }: Answered): boolean {
  return /\binformation_schema\b/i.test(text);
}

/** A hidden object fails a Verify that wants it there, and passes one that wants it gone. */
export function hiddenObjectsMatter(verify: Answered): boolean {
  return readsInformationSchema(verify) && (!verify.passed || /(?<!\bNOT\s+)\bEXISTS\b/i.test(verify.text));
}
