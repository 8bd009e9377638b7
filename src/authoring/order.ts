/** Each after those that it needs, unless that would go in a circle, and otherwise as they were. */
export function inOrderOf<T>(items: T[], needsOf: (item: T) => T[]): T[] {
  const seen = new Set<T>();
  const ordered: T[] = [];
  const visit = (item: T): void => {
    if (seen.has(item)) return;
    seen.add(item);
    for (const need of needsOf(item)) visit(need);
    ordered.push(item);
  };
  for (const item of items) visit(item);
  return ordered;
}
