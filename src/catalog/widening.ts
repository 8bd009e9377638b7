import { stringsIn } from './values.ts';

const INTEGERS = ['tinyint', 'smallint', 'mediumint', 'int', 'integer', 'bigint'];

/** Whether every value of the old type is kept as it is. */
export function widens(was: string, is: string): boolean {
  const [oldName = '', newName = ''] = [was, is].map((type) => type.replace(/\(.*\)/s, ''));
  if (INTEGERS.includes(oldName)) return INTEGERS.indexOf(newName) >= INTEGERS.indexOf(oldName);
  if (newName === 'text') return /^(?:varchar|character varying)$/.test(oldName);
  if (oldName !== newName) return false;
  if (oldName === 'enum') return stringsIn(was).every((label) => stringsIn(is).includes(label));
  const [oldSizes = [], newSizes = []] = [was, is].map((type) => type.match(/\d+/g)?.map(Number));
  return oldSizes.length > 0 && oldSizes.every((size, at) => (newSizes[at] ?? Number.POSITIVE_INFINITY) >= size);
}
