// What missing privileges can do to a Verify that reads information_schema.
import type { AnsweredVerify } from '../client/driver.ts';
import { wordsOf } from '../sql/mentions.ts';

/** The words of a Verify, if it reads information_schema. They may stand in the body of a DO, or in a string. */
export function informationSchemaNames({ section }: AnsweredVerify): string[] {
  return /information_schema/i.test(section.text) ? wordsOf(section.text) : [];
}

/** A hidden object fails a Verify that wants it there, and passes one that wants it gone. */
export function hiddenObjectsMatter(verify: AnsweredVerify): boolean {
  const words = informationSchemaNames(verify);
  return words.length > 0 && (!verify.passed || words.some((word, at) => word === 'exists' && words[at - 1] !== 'not'));
}
