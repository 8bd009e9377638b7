// Asks the database whether it has any of the objects that a migration made.

import type { Driver } from '../databases/driver.ts';
import { forbidRow, type ObjectKind, type ObjectName } from '../databases/lookups.ts';
import type { Node } from '../plan/graph.ts';
import { decodeField } from '../plan/receipt.ts';
import { parseScript } from '../project/script.ts';
import type { Section } from '../project/section.ts';
import type { Name } from '../sql/cursor.ts';
import type { Effect } from '../sql/effect.ts';

/** A Verify that passes where there is none of its footprint, or of what its squashed files made. */
export function untouchedBy(node: Node, footprint: Effect[], { lookups, syntax }: Driver): Section | undefined {
  const objects = node.squashed ? node.squashed.objects.map(readObject) : footprint.flatMap(namesIn);
  const sources = new Set(objects.flatMap((object) => lookups[object.kind]?.(object) ?? []));
  return parseScript(node.file, [...sources].map(forbidRow).join('\n'), syntax, undefined, 'Verify');
}

function readObject(text: string): ObjectName {
  const [kind = '', name = '', schema] = text.split(':').map(decodeField);
  return { kind: kind as ObjectKind, schema, name };
}

/** As it was written and in lower case, since only some databases fold a name. */
function namesIn({ type, object, table }: Effect): ObjectName[] {
  const kind = (/function|procedure/.test(type) ? 'routine' : type) as ObjectKind;
  const asWritten = (name?: Name, at = -1): string | undefined => name?.written.at(at)?.replace(/^["`[]|["`\]]$/g, '');
  const owner = table ?? object;
  return [
    { kind, schema: owner.qualifier, table: table?.name, name: object.name },
    { kind, schema: asWritten(owner, -2), table: asWritten(table), name: asWritten(object) ?? '' },
  ];
}
