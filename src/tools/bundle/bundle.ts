import { pagesOf } from '../../core/client/receipts.ts';
import { beginOf } from '../../core/client/script.ts';
import { bracketsOf } from '../../core/client/verify.ts';
import { gateOf, sessionStartOf } from '../../core/engine/gate.ts';
import { Hooks } from '../../core/engine/hooks.ts';
import { oldTablesOf, withoutImportedTables } from '../../core/engine/old-tables.ts';
import type { Options } from '../../core/engine/options.ts';
import { isHarmlessTwice, PassingVerifys } from '../../core/engine/passing-verifys.ts';
import { COUNTER_HINT, COUNTER_WARNING } from '../../core/engine/receipts/keeper.ts';
import { listingAsSection, schemasByNode } from '../../core/engine/receipts/read.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { untouchedBy } from '../../core/engine/traces.ts';
import { checkFiles } from '../../core/engine/workspace.ts';
import { GomisqlError, usageError } from '../../core/errors.ts';
import { shellWord } from '../../core/names.ts';
import { folderOfOldFiles, NEEDS_ONCE } from '../../core/plan/drift.ts';
import { hasProvingVerify, leavingNothing, surelyLeftBy, tracesOf, wipedBy } from '../../core/plan/footprints.ts';
import { type Graph, isGroup, isRunnable, type Node, type Runnable } from '../../core/plan/graph.ts';
import { similarKeysOf } from '../../core/plan/ledger.ts';
import { formerReceiptsOf, hashOf, supersededBy } from '../../core/plan/once.ts';
import { COUNTER, encodeField, PROGRESS_PREFIX, progressTableOf, SERIES_LENGTH } from '../../core/plan/receipt.ts';
import { Removers } from '../../core/plan/removers.ts';
import type { Section } from '../../core/project/section.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { toolDriverOf } from '../databases/index.ts';
import { extended, printing, type ShellDriver } from '../databases/shell.ts';
import clientsRuntime from './clients.sh' with { type: 'text' };
import ledgerRuntime from './ledger.sh' with { type: 'text' };
import type { SqlCase } from './receipt-cases.ts';
import {
  commonReceiptCases,
  entryCases,
  hexOf,
  oldTableCases,
  operationCases,
  printingParts,
  receiptCases,
  splitAtFirstChange,
} from './receipt-cases.ts';
import receiptsRuntime from './receipts.sh' with { type: 'text' };
import runtime from './runtime.sh' with { type: 'text' };
import { caseFunction, describeCauseFunction, lookUpFunction } from './state-cases.ts';
import statesRuntime from './states.sh' with { type: 'text' };
import workRuntime from './work.sh' with { type: 'text' };
import { batchCases, placesOf, workFields } from './work-cases.ts';

/** One POSIX shell script that holds the migrations. It holds nothing of the connection but the dialect. */
export function bundle(options: Options): string {
  const gate = gateOf(options);
  const { target } = gate;
  if (!target.driver || target.wrapper)
    throw usageError('a bundle runs the client of a known database itself', 'name one with -b');
  const driver = toolDriverOf(target);
  const graph = loadGraph(options, driver.syntax);
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const problems = [
    ...new Hooks(options, target, graph).all.map(({ label }) => ({ message: `it cannot run the hook ${label}` })),
    ...(gate.settings.timeout
      ? [{ message: 'it cannot keep --timeout', hint: "use --init to set the server's own limit for statements" }]
      : []),
    ...graph.order.flatMap(({ verify }) => verify?.neverPasses ?? []),
  ];
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing to write a bundle', { problems });
  return new Script(graph, driver, driver.shell, sessionStartOf(gate)).render();
}

/** Beyond this a migration is held against all others, so that the script grows in line with the history. */
const MOST_SUSPECTS = 50;

function sqlFunction(name: string, cases: SqlCase[]): string {
  return `${name}() {\n  case $1 in\n${cases.map(([key, code]) => `    ${key})\n${code}\n    ;;`).join('\n')}\n  esac\n}`;
}

/** Of each migration for which the script may have to ask whether the database has something that it made. */
function traceQuestionsOf(graph: Graph, driver: ToolDriver): Map<Node, Section> {
  const wanted = new Set(graph.order.filter(({ squashed }) => squashed));
  for (const node of graph.order)
    for (const { old } of supersededBy(node))
      if (!node.origin?.format || !old.origin?.format) wanted.add(node).add(old);
  const footprints = tracesOf(graph);
  const traces = new Map<Node, Section>();
  for (const node of wanted) {
    const section = untouchedBy(node, footprints.get(node) ?? [], driver);
    if (section) traces.set(node, section);
  }
  return traces;
}

class Script {
  private readonly numbers: Map<Node, number>;
  private readonly blindSpots: string[] = [];
  private readonly traces: Map<Node, Section>;
  /** No row can pass for a mark that no migration spells. */
  private token = 'gomisql_end_of_output';

  constructor(
    private readonly graph: Graph,
    private readonly driver: ToolDriver,
    private readonly shell: ShellDriver,
    private readonly init: string,
  ) {
    this.numbers = new Map(graph.order.map((node, at) => [node, at + 1]));
    this.traces = traceQuestionsOf(graph, driver);
    const sections = graph.order.flatMap(({ deploy, verify, revert }) => [deploy, verify, revert]);
    while (sections.some((section) => section?.text.includes(this.token))) this.token += '_';
  }

  render(): string {
    const { graph, driver, shell } = this;
    const { order } = graph;
    const sections = order.flatMap((node) =>
      (['deploy', 'revert'] as const).map((action) => ({
        key: `${action}_${this.numbers.get(node)}`,
        node,
        section: node[action],
      })),
    );
    const keys = (test: (section: Section, node: Node) => unknown): string =>
      ` ${sections.flatMap(({ key, node, section }) => (section && test(section, node) ? [key] : [])).join(' ')} `;
    const { token } = this;
    const oldTables = oldTablesOf(graph, driver);
    const surelyLeft = surelyLeftBy(graph);
    const setOf = (test: (node: Node) => unknown): string => ` ${this.list(order.filter(test))} `;
    const variables = {
      all: this.list(order),
      backwards: this.list(order.toReversed()),
      revertible: setOf(({ revert }) => revert),
      sticky_verifys: setOf(({ verify }) => verify?.leavesSessionState === 'yes'),
      verified: setOf(({ verify }) => verify),
      single_verifys: setOf(({ verify }) => verify && (!verify.parts || verify.leavesSessionState === 'yes')),
      groups: setOf(isGroup),
      with_once: setOf(({ receipt }) => receipt),
      harmless_twice: setOf(isHarmlessTwice),
      with_id: setOf(({ once }) => once?.id),
      imported: setOf(({ origin }) => origin?.format),
      squashes: setOf(({ squashed }) => squashed),
      proving: setOf(hasProvingVerify),
      surely_left: setOf((node) => this.traces.has(node) && surelyLeft.has(node)),
      traceable: setOf((node) => this.traces.has(node)),
      counter_table: COUNTER,
      series_length: `${SERIES_LENGTH}`,
      counter_warning: `warning: ${COUNTER_WARNING}\n  hint: ${COUNTER_HINT}`,
      needs_once: NEEDS_ONCE,
      forgiving_option: shell.forgiving?.option ?? '',
      old_tables: oldTables.map((_, at) => at + 1).join(' '),
      blind_receipts: this.blindSpotOf(listingAsSection(driver), false) ?? '',
      heads: keys((section, node) => splitAtFirstChange(node, section, driver.syntax)[0]),
      afterwards: keys(({ nested }, { receipt }) => receipt && (!nested || driver.receipts.marker)),
      transactions: keys(({ nested }) => nested),
      untidy: keys(({ leavesSessionState }) => leavesSessionState !== 'no'),
      sticky: keys(({ leavesSessionState }) => leavesSessionState === 'yes'),
      initializes: this.init ? '1' : '',
      lenient: driver.framing.lenient ? '1' : '',
      savepoints: driver.syntax.lacksSavepoints ? '' : '1',
      open_elsewhere: driver.connector.openElsewhere ? extended(driver.connector.openElsewhere) : '',
      token,
      error_pattern: shell.error,
      fails_pattern: shell.fails,
      unless_pattern: shell.unless,
      lost_pattern: shell.lost,
      before_line: shell.line[0],
      after_line: shell.line[1],
      key_kinds: ` ${Object.keys(driver.keys.kinds).join(' ')} `,
      before_bytes: driver.keys.beforeBytes ?? 'X',
      text_opening: driver.keys.text[0],
      text_byte: driver.keys.text[1].replaceAll('\\', '\\\\'),
      text_closing: driver.keys.text[2],
      progress_prefix: PROGRESS_PREFIX,
      noise_pattern: [token, shell.noise ?? []].flat().join('|'),
      notice_pattern: shell.notice ?? '',
    };
    const about = this.about();
    return `#!/bin/sh
# Migrations for ${driver.syntax.name}, written by gomisql bundle. Change the files and bundle them again; -h shows the usage.
# shellcheck disable=SC1003,SC2015,SC2016,SC2034,SC2154,SC2317
set -fu

${Object.entries(variables)
  .map(([name, value]) => `${name}=${shellWord(value)}`)
  .join('\n')}

about() {
  name='' kind=migration needs='' removers='' suspects='' blind_fails='' blind_passes='' digest='' alike='' wipes=''
  receipt='' word='' own_id=- own_pages='' schemas='' olds='' replaces='' retires='' harmless='' old_files='' squashed='' awaited=''
  quoted='' progress='' range_key='' program='' deploy_places='' revert_places=''
  "about_$1"
  quoted=\${quoted:-$name}
}

${about}

${caseFunction(
  'owner_of',
  this.casesOf(({ receipt }) => receipt?.object, 'owner'),
  "owner=''",
)}

${caseFunction(
  'file_named',
  this.casesOf(({ name, deploy, receipt }) => deploy && !receipt && encodeField(name), 'old'),
  "old=''",
)}

${caseFunction('find_entry', entryCases(graph, this.numberOf), "old=''")}

${caseFunction('operation_at', operationCases(driver.receipts), "operation=''")}

${lookUpFunction()}

${describeCauseFunction()}

${order.map((node) => sqlFunction(`sql_${this.numberOf(node)}`, [...this.sqlOf(node), ['*', 'common_sql "$1"']])).join('\n')}
${sqlFunction('common_sql', [...oldTableCases(oldTables, withoutImportedTables(graph, driver), this.numberOf), ...commonReceiptCases(graph, driver.receipts), ...this.ownSql(token)])}

# shellcheck disable=SC2086
start_client() {
  ${shell.start}
}

prepare() {
  ${shell.prepare ?? ':'}
}

find_url() {
  ${shell.findUrl}
}

before_lock() {
  ${shell.beforeLock ?? ':'}
}

# Whether missing privileges could explain a verdict.
# shellcheck disable=SC2016
is_blind() {
  case $1 in
${this.blindSpots.map((code, at) => `    ${at + 1}) ${code} ;;`).join('\n')}
    *) return 1 ;;
  esac
}

${shell.functions ?? ''}

${clientsRuntime}
${ledgerRuntime}
${statesRuntime}
${receiptsRuntime}
${workRuntime}
${runtime}
main "$@"
`;
  }

  private readonly numberOf = (node: Node): number => this.numbers.get(node) ?? 0;

  private list(nodes: Iterable<Node>): string {
    return Array.from(nodes, (node) => this.numbers.get(node)).join(' ');
  }

  private casesOf(patternOf: (node: Node) => string | false | undefined, variable: string): string[] {
    return this.graph.order.flatMap((node) =>
      patternOf(node) ? `${patternOf(node)}) ${variable}=${this.numberOf(node)}` : [],
    );
  }

  private about(): string {
    const { graph } = this;
    const later = new Removers();
    const removers = new Map<Node, Node[]>();
    for (const node of graph.order.toReversed()) {
      removers.set(node, later.of(node));
      later.addLater(node);
    }
    const passing = new PassingVerifys();
    for (const node of graph.order.filter(isRunnable)) passing.add(node);
    const schemas = schemasByNode(this.driver.receipts, graph);
    const hasOnce = graph.order.some(({ receipt }) => receipt);
    const lines = graph.order.map((node) => {
      const superseded = supersededBy(node);
      const parts = superseded.filter(({ part }) => part);
      const fields = {
        name: node.name,
        quoted: shellWord(node.name) !== node.name && shellWord(node.name),
        kind: node.whenChanged ? 'changed' : (node.always ?? (node.deploy ? '' : 'group')),
        needs: this.list(node.needs),
        replaces: this.list(superseded.flatMap(({ old, part }) => (part ? [] : old))),
        olds: this.list(new Set(superseded.map(({ old }) => old))),
        removers: this.list(removers.get(node) ?? []),
        suspects: isRunnable(node) && this.suspectsOf(node, passing),
        blind_fails: this.blindSpotOf(node.verify, false),
        blind_passes: this.blindSpotOf(node.verify, true),
        digest: node.deploy && hashOf(node),
        alike: similarKeysOf(node).join(' '),
        receipt: node.receipt?.object,
        progress: node.receipt && progressTableOf(node.receipt),
        source_file: node.file,
        deploy_places: node.deploy?.program
          ? `${node.deploy.line}`
          : node.deploy && placesOf(node.deploy, this.driver.syntax),
        revert_places: node.revert && placesOf(node.revert, this.driver.syntax),
        ...workFields(node),
        word: node.receipt?.name,
        own_id: node.receipt?.id,
        own_pages: node.receipt && pagesOf(this.driver.receipts, node.receipt).join(' '),
        schemas: schemas.get(node)?.map(hexOf).join(' '),
        retires: parts.map(({ old, part = '' }) => `${this.numberOf(old)}:${encodeField(part)}`).join(' '),
        harmless: superseded.length > 0 && !node.once?.id && !hasProvingVerify(node) && this.list(leavingNothing(node)),
        wipes: hasOnce && this.list(wipedBy(node)),
        old_files: node.squashed && shellWord(folderOfOldFiles(node)),
        squashed: Array.from(formerReceiptsOf(node), ([object, hash = '-']) => `${object}@${hash}`).join(' '),
        awaited: node.squashed?.needs.join(' '),
      };
      const set = Object.entries(fields).flatMap(([name, value]) => (value ? [`${name}=${shellWord(value)}`] : []));
      return `about_${this.numberOf(node)}() { ${set.join(' ')}; }`;
    });
    return lines.join('\n');
  }

  private suspectsOf(node: Runnable, passing: PassingVerifys): string {
    const suspects = passing.reach.of(node.deploy);
    if (!suspects || suspects.length > MOST_SUSPECTS) return 'all';
    return this.list(suspects.filter((other) => other !== node));
  }

  /** Its case of `is_blind`. */
  private blindSpotOf(verify: Section | undefined, passed: boolean): string | undefined {
    const code = verify && this.shell.blindSpots?.({ section: verify, passed }).join(' || ');
    if (!code) return undefined;
    if (!this.blindSpots.includes(code)) this.blindSpots.push(code);
    return `${this.blindSpots.indexOf(code) + 1}`;
  }

  private sqlOf(node: Node): SqlCase[] {
    const number = this.numberOf(node);
    const cases = receiptCases(node, number, this.driver.receipts);
    for (const kind of ['deploy', 'verify', 'revert'] as const) {
      const section = node[kind];
      if (!section) continue;
      const key = `${kind}_${number}`;
      const { transactions, syntax } = this.driver;
      const begin = kind === 'verify' ? transactions.beginVerify(section) : beginOf(section, transactions);
      if (begin !== this.plainBegin(kind)) cases.push([`begin_${key}`, printing(begin)]);
      if (section.batch) cases.push(...batchCases(section, number, this.driver, this.token));
      if (section.program) cases.push([key, printing(section.text)]);
      if (section.batch || section.program) continue;
      const [head, rest] = splitAtFirstChange(node, section, syntax);
      if (head && kind !== 'verify') cases.push([`head_${key}`, printing(head)]);
      cases.push([key, `# ${node.name}\n${kind === 'verify' ? printingParts(section) : printing(rest)}`]);
    }
    const untouched = this.traces.get(node);
    if (untouched) cases.push([`verify_untouched_${number}`, printing(untouched.text)]);
    return cases;
  }

  private plainBegin(kind: string): string {
    return kind === 'verify'
      ? this.driver.transactions.beginVerify({ parts: [], statements: [] })
      : this.driver.transactions.begin;
  }

  private ownSql(token: string): SqlCase[] {
    const { driver, shell, init, graph } = this;
    const escapes = graph.order.some(({ deploy, verify, revert }) =>
      [deploy, verify, revert].some((section) => section?.assumedEscaping),
    );
    const next = `${token}_next`;
    const [savepoint, undo] = bracketsOf(driver, { statements: [] }, true);
    const texts = {
      mark: driver.framing.mark(token.slice(0, 4), token.slice(4)),
      greet: driver.framing.setup + shell.screen(escapes),
      init: init && init + driver.framing.setup,
      address: driver.connector.address.ask,
      has_tables: driver.sessions.hasTables,
      'begin_verify_*': this.plainBegin('verify'),
      'begin_*': driver.transactions.begin,
      savepoint,
      undo: undo + driver.framing.setup,
      rollback: 'ROLLBACK;',
      commit: driver.transactions.commit,
      idle: driver.framing.setup + driver.transactions.assertIdle,
      lenient: driver.framing.lenient?.on ?? '',
      strict: shell.strict,
      next: driver.framing.mark(next.slice(0, 4), next.slice(4)),
      complain: shell.forgiving?.complain(next) ?? '',
      tidy: shell.tidy(init),
      notices_on: driver.framing.notices?.on ?? '',
      notices_off: driver.framing.notices?.off ?? '',
    };
    return [
      ...Object.entries(texts).map(([key, text]): SqlCase => [key, printing(text)]),
      ['lock', shell.lock],
      ['join', shell.join ?? printing('SELECT 1;')],
    ];
  }
}
