// What a bundle knows of receipts and of retired parts. ledger.sh and receipts.sh act on it.

import type { ReceiptStore } from '../../core/client/receipts.ts';
import {
  counterSql,
  dropTable,
  progressSql,
  receiptSchedule,
  tryingNote,
  writeReceipt,
} from '../../core/client/receipts.ts';
import type { OldTable } from '../../core/engine/old-tables.ts';
import { listingOf, schemasByNode } from '../../core/engine/receipts/read.ts';
import { shellWord } from '../../core/names.ts';
import { patternsOf } from '../../core/plan/entries.ts';
import type { Graph, Node } from '../../core/plan/graph.ts';
import { objectsOfProject } from '../../core/plan/once.ts';
import { COUNTER, encodeField, headOf, RECEIPT_PREFIX } from '../../core/plan/receipt.ts';
import type { Section } from '../../core/project/section.ts';
import { printing } from '../databases/shell.ts';

/** A case of the bundle's `sql` function: its key, and shell code that prints SQL. */
export type SqlCase = [key: string, code: string];

export const hexOf = (schema: string): string => Buffer.from(schema).toString('hex');

/** A `{{name}}` in the text stands for that variable of the shell. Its value holds nothing that SQL would mind. */
function filling(texts: Record<string, string | undefined>): SqlCase[] {
  return Object.entries(texts).flatMap(([key, sql]): SqlCase[] =>
    sql
      ? [
          [
            key,
            `say ${shellWord(sql.trimEnd()).replace(/\{\{(state|serial|hash|id|label|stem|entries|anchor|progress|reached|change|sum|witnesses)\}\}/g, `'"$$$1"'`)}`,
          ],
        ]
      : [],
  );
}

const AS_LOADED = { state: '{{state}}', number: '{{serial}}' };

/** The SQL that writes the receipt of one `#Once` file. */
export function receiptCases({ receipt, revert }: Node, number: number, store: ReceiptStore): SqlCase[] {
  if (!receipt) return [];
  const write = (exists: boolean, marked?: boolean): string =>
    writeReceipt(store, { ...receipt, hash: '{{hash}}' }, { ...AS_LOADED, exists, marked });
  return filling({
    [`create_${number}`]: write(false),
    [`replace_${number}`]: write(true),
    [`reopen_${number}`]: store.marker && revert && write(true, true),
  });
}

/** The SQL that is for any receipt, and for the counter. */
export function commonReceiptCases(graph: Graph, store: ReceiptStore): SqlCase[] {
  const place = { object: `${RECEIPT_PREFIX}{{stem}}` };
  const loaded = { ...place, name: '{{label}}', id: '{{id}}', hash: '{{hash}}', entries: [] };
  const lines = [`${headOf(loaded, AS_LOADED.state, AS_LOADED.number)}{{entries}}`];
  const progress = progressSql(store, '{{progress}}', AS_LOADED.number);
  const counter = counterSql(store);
  const trial = tryingNote(store);
  const texts: Record<string, string | undefined> = {
    try_note: trial.start + trial.end,
    locate: store.locate?.(['{{anchor}}']),
    create_any: store.create(place, lines),
    replace_any: store.replace(place, lines),
    reopen_any: store.marker && store.replace(place, lines, true),
    remove_any: store.remove(place),
    add_marker: store.marker?.add(place),
    remove_marker: store.marker?.remove(place),
    find_marker: store.marker?.find(place),
    create_counter: store.counter.create('{{witnesses}}'),
    renew_witnesses: store.counter.witnesses?.renew,
    require_right: store.counter.rights?.require,
    restrict_counter: store.counter.rights?.restrict,
    touch_counter: counter.advance('0'),
    advance: counter.advance(AS_LOADED.number),
    add_weight: counter.add('{{change}}'),
    unseal: counter.unseal,
    seal: counter.seal('{{sum}}'),
    reset_counter: counter.reset,
    drop_counter: dropTable(store, COUNTER),
    start_progress: progress.make + progress.fill('{{reached}}'),
    note_progress: progress.update('{{reached}}'),
    read_progress: progress.read,
    drop_progress: progress.drop,
  };
  for (const schema of new Set([...schemasByNode(store, graph).values()].flat())) {
    texts[`in_${hexOf(schema)}_replace`] = store.replace({ ...place, schema }, lines);
    texts[`in_${hexOf(schema)}_remove`] = store.remove({ ...place, schema });
  }
  return [
    ['grant', printing(store.grant ?? '')],
    ['receipts', printing(listingOf(store, graph))],
    ['read_counter', printing(store.counter.read(objectsOfProject(graph)))],
    ['find_witnesses', printing(store.counter.witnesses?.find(objectsOfProject(graph)) ?? '')],
    ...filling(texts),
  ];
}

/** The cases of `operation_at`, by action, transaction or note, receipt and moment. */
export function operationCases(store: ReceiptStore): string[] {
  const cases: string[] = [];
  for (const action of ['deploy', 'revert'] as const)
    for (const keeping of ['1', '', 'note'])
      for (const found of [true, false]) {
        const schedule = receiptSchedule(store, { action, atomic: keeping === '1', found, isNote: keeping === 'note' });
        for (const [moment, operation] of Object.entries(schedule))
          cases.push(`${action}:${keeping}:${found ? 1 : ''}:${moment}) operation=${operation}`);
      }
  return cases;
}

/** Any release may retire a part of any Verify, so each SELECT comes with its names. */
export function printingParts(verify: Section): string {
  if (!verify.parts) return `! kept || ${printing((verify.nested ?? verify.script).join(''))}`;
  const lines = verify.parts.map(
    ({ names, script }) => `! kept '${names.map(encodeField).join(' ')}' || say ${shellWord(`${script}\n;`)}`,
  );
  return lines.join('\n');
}

/** The cases of `find_entry`. */
export function entryCases(graph: Graph, numberOf: (node: Node) => number): string[] {
  const cases: { patterns: string[]; code: string }[] = [];
  for (const [pattern, { node, by }] of patternsOf(graph)) {
    const code = `old=${numberOf(node)} by=${by}`;
    if (cases.at(-1)?.code === code) cases.at(-1)?.patterns.push(pattern);
    else cases.push({ patterns: [pattern], code });
  }
  return cases.map(({ patterns, code }) => `${patterns.join('|')}) ${code}`);
}

/** The Verifys that ask an old tool's table. A question that is not among them prints #FAIL. */
export function oldTableCases(
  tables: OldTable[],
  untouched: Section | undefined,
  numberOf: (node: Node) => number,
): SqlCase[] {
  const sections = tables.flatMap(({ presence, questions }, at): [string, Section][] => [
    [`table_${at + 1}`, presence],
    ...questions().map(({ node, answer, section }): [string, Section] => [
      `${answer}_${at + 1}_${numberOf(node)}`,
      section,
    ]),
  ]);
  if (untouched) sections.push(['untouched', untouched]);
  const cases = sections.map(([key, section]): SqlCase => [`verify_old_${key}`, printing(section.text)]);
  return [...cases, ['verify_old_*', printing("SELECT '#FAIL';")]];
}
