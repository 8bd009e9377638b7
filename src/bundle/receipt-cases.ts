// What a bundle knows of receipts and of retired parts. receipts.sh acts on it.

import { placeOf, receiptSteps, writeReceipt } from '../client/receipts.ts';
import type { Driver } from '../databases/driver.ts';
import { printing, shellWord } from '../databases/shell.ts';
import type { OldTable } from '../engine/old-tables.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { byFingerprint, entryNameOf } from '../plan/once.ts';
import { encodeField } from '../plan/receipt.ts';
import { wordsOfQuery } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import { firstChange } from '../sql/first-change.ts';
import type { Syntax } from '../sql/syntax.ts';

/** A case of the bundle's `sql` function: its key, and shell code that prints SQL. */
export type SqlCase = [key: string, code: string];

/** The steps of a `#Once` file, by action and by what is found of its receipt. */
export function receiptCases(node: Node, number: number, { receipts: store }: Driver): SqlCase[] {
  const { receipt, deploy } = node;
  if (!receipt || !deploy) return [];
  const place = placeOf(store, receipt, deploy);
  const schemas = [undefined, ...(store.schemasOf?.(deploy) ?? [])];
  const former = node.squashed?.receipts.flatMap((object) => schemas.map((schema) => ({ object, schema }))) ?? [];
  const forget = former.map(store.remove).join('');
  const texts: Record<string, string | undefined> = {
    [`mark_${number}_nothing`]: writeReceipt(store, place, receipt, 'done', false) + forget,
    [`mark_${number}_*`]: writeReceipt(store, place, receipt, 'done', true) + forget,
    [`escapes_${number}`]: [deploy, node.revert]
      .map((each) => (each && store.marker?.escapesRollback(each)) ?? '')
      .join(''),
  };
  for (const action of ['deploy', 'revert'] as const) {
    const section = node[action];
    // Before a Revert, its receipt is always written if it is missing.
    const situations = action === 'deploy' ? (['nothing', 'void', 'receipt'] as const) : (['receipt'] as const);
    for (const found of section ? situations : []) {
      const steps = receiptSteps(store, place, receipt, { action, atomic: !!section?.nested, found });
      for (const [moment, sql] of Object.entries(steps)) texts[`${moment}_${action}_${number}_${found}`] = sql;
    }
  }
  return Object.entries(texts).flatMap(([key, sql]): SqlCase[] => (sql ? [[key, printing(sql)]] : []));
}

/** The start of a section, and the rest. If the start fails, nothing has changed, and no receipt is left. */
export function splitAtFirstChange(
  node: Node,
  { nested, script }: Section,
  syntax: Syntax,
): [head: string, rest: string] {
  const text = (nested ?? script).join('');
  const end = (node.once && !nested && firstChange(text, syntax)?.end) || 0;
  return [text.slice(0, end), text.slice(end)];
}

/** Any release may retire a part of any Verify, so each SELECT comes with its words. */
export function printingParts(verify: Section): string {
  if (!verify.queries) return `! kept || ${printing((verify.nested ?? verify.script).join(''))}`;
  const lines = verify.queries.map((query) => {
    const words = wordsOfQuery(query).map(encodeField).join(' ');
    return `! kept '${words}' || printf '%s\\n;\\n' ${shellWord(query.sql)}`;
  });
  return lines.join('\n');
}

/** As they stand in a receipt: by fingerprint, by the word after `#Once`, and by name. */
export function aliasCases(graph: Graph, numberOf: (node: Node) => number): string {
  const cases = [
    ...Array.from(byFingerprint(graph), ([fingerprint, node]) => [`*@${fingerprint}`, node] as const),
    ...graph.order.filter(({ once }) => once).map((node) => [`${entryNameOf(node)}@*`, node] as const),
    ...graph.order.map((node) => [`${encodeField(node.name)}@*`, node] as const),
  ];
  const firsts = new Map(cases.toReversed());
  return [...new Set(cases.map(([pattern]) => pattern))]
    .map((pattern) => `    ${pattern}) old=${numberOf(firsts.get(pattern) as Node)} ;;`)
    .join('\n');
}

/** The Verifys that ask an old tool's table. A question that is not among them prints #FAIL. */
export function oldTableCases(tables: OldTable[], numberOf: (node: Node) => number): SqlCase[] {
  const sections = tables.flatMap(({ presence, questions }, at): [string, Section | undefined][] => [
    [`table_${at + 1}`, presence],
    ...questions.flatMap(({ node, ran, failed }): [string, Section | undefined][] => [
      [`ran_${at + 1}_${numberOf(node)}`, ran],
      [`failed_${at + 1}_${numberOf(node)}`, failed],
    ]),
  ]);
  const cases = sections.flatMap(([key, section]): SqlCase[] =>
    section ? [[`verify_old_${key}`, printing(section.text)]] : [],
  );
  return [...cases, ['verify_old_*', printing("SELECT '#FAIL';")]];
}
