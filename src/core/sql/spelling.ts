/** Writes a name without quotes if it is `plain` and none of the reserved words. */
export function speller(plain: RegExp, reserved: string, quoted: (name: string) => string): (name: string) => string {
  const words = new Set(reserved.split(/\s+/));
  return (name) => (plain.test(name) && !words.has(name.toLowerCase()) ? name : quoted(name));
}

/** The items of a CREATE TABLE, one a line. */
export function indented(items: string[]): string {
  return items.length === 0 ? '()' : `(\n${items.map((item) => `  ${item}`).join(',\n')}\n)`;
}
