// Whether the schema file and the migrations have changed since they last agreed. It needs no database.
import type { Graph, Node } from '../../../core/plan/graph.ts';
import { hashOf } from '../../../core/plan/once.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import { statementsOf } from '../../../core/sql/statement.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { itemsOfTable } from '../../../core/sql/table-items.ts';
import type { Notes } from '../notes.ts';
import { hashOfSchema, type SchemaText } from './source.ts';

export interface Changes {
  schema: boolean;
  /** The files whose Deploy is new or edited. */
  files: Node[];
  hasLostFile: boolean;
}

export function noteAgreement({ stored }: Notes, texts: SchemaText[], { order }: Graph, syntax: Syntax): void {
  const deploys = Object.fromEntries(order.map((node) => [node.name, hashOf(node)]));
  stored.agreed = { schema: hashOfSchema(texts, syntax), deploys };
}

/** Undefined if they are not known ever to have agreed. */
export function changesSinceAgreement(
  { stored }: Notes,
  texts: SchemaText[],
  graph: Graph,
  syntax: Syntax,
): Changes | undefined {
  if (!stored.agreed) return undefined;
  const { schema, deploys } = stored.agreed;
  return {
    schema: schema !== hashOfSchema(texts, syntax),
    files: graph.order.filter((node) => deploys[node.name] !== hashOf(node)),
    hasLostFile: Object.keys(deploys).some((name) => !graph.byName.has(name)),
  };
}

/** For a hint alone: it was edited and the migrations were not, or it makes something that none of them names. */
export function seemsAhead(notes: Notes, texts: SchemaText[], graph: Graph, syntax: Syntax): boolean {
  const changes = changesSinceAgreement(notes, texts, graph, syntax);
  if (changes && changes.files.length === 0) return changes.schema || changes.hasLostFile;
  const known = new Set(graph.order.flatMap(({ deploy }) => wordsOf(deploy?.text ?? '')));
  return texts.some(({ text }) =>
    [...statementsOf(text, syntax)].some(([{ effects }, { start, bodyEnd }]) => {
      const made = effects.filter(
        ({ action, type }) => action === 'create' && /^(?:table|column|index|view)$/.test(type),
      );
      const items = made[0]?.type === 'table' ? itemsOfTable(text.slice(start, bodyEnd), syntax) : [];
      const names = [...made.map(({ object }) => object.name), ...items.flatMap(({ column }) => column ?? [])];
      return names.flatMap(wordsOf).some((word) => !known.has(word));
    }),
  );
}
