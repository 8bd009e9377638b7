// A full-text index over another table. It has no rows of its own, and knows that table's only by their ids.

import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import type { SchemaObject } from '../../../catalog/model.ts';

/** `fts4` or `fts5`, for a table that is such an index. */
export function fullTextModuleOf({ traits }: Pick<SchemaObject, 'traits'>): string | undefined {
  const [, module] = /\b(fts[45])\s*\(.*\bcontent\s*=\s*['"`]?[^'"`\s,)]/is.exec(traits.definition ?? '') ?? [];
  return module?.toLowerCase();
}

export function refreshOf({ name }: SchemaObject, spell = syntax.identifier): string {
  return `INSERT INTO ${spell(name)} (${spell(name)}) VALUES ('rebuild');`;
}
