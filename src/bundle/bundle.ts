import { beginOf } from '../client/script.ts';
import type { Driver } from '../databases/driver.ts';
import type { ShellDriver } from '../databases/shell.ts';
import { printing, shellWord } from '../databases/shell.ts';
import { resolveTarget } from '../databases/target.ts';
import { Hooks } from '../engine/hooks.ts';
import { oldTablesOf } from '../engine/old-tables.ts';
import type { Options } from '../engine/options.ts';
import { PassingVerifys } from '../engine/passing-verifys.ts';
import { listingAsSection, schemasByNode } from '../engine/read-ledger.ts';
import { untouchedBy } from '../engine/read-states.ts';
import { loadGraph } from '../engine/sources.ts';
import { checkFiles, settingsOf } from '../engine/workspace.ts';
import { GomisqlError, usageError } from '../errors.ts';
import { doubtAbout } from '../plan/doubts.ts';
import { folderOfOldFiles } from '../plan/drift.ts';
import type { Graph, Node, Runnable } from '../plan/graph.ts';
import { closure, isRunnable } from '../plan/graph.ts';
import { supersededBy } from '../plan/once.ts';
import { encodeField } from '../plan/receipt.ts';
import { findRemovers } from '../plan/removers.ts';
import type { Section } from '../project/section.ts';
import clientsRuntime from './clients.sh' with { type: 'text' };
import type { SqlCase } from './receipt-cases.ts';
import { aliasCases, oldTableCases, printingParts, receiptCases, splitAtFirstChange } from './receipt-cases.ts';
import receiptsRuntime from './receipts.sh' with { type: 'text' };
import runtime from './runtime.sh' with { type: 'text' };

/** One POSIX shell script that holds the migrations. It holds nothing of the connection but the dialect. */
export function bundle(options: Options): string {
  const target = resolveTarget(options);
  const { driver } = target;
  if (!driver || target.wrapper) throw usageError('a bundle runs psql, mysql or sqlite3 itself', 'name one with -b');
  const graph = loadGraph(options, driver.syntax);
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const problems = [
    ...new Hooks(options, target, graph).all.map(({ label }) => ({ message: `it cannot run the hook ${label}` })),
    ...(options.timeout
      ? [{ message: 'it cannot keep --timeout', hint: "use --init to set the server's own limit for statements" }]
      : []),
    ...graph.order.flatMap(({ verify }) => verify?.neverPasses ?? []),
  ];
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing to write a bundle', { problems });
  const { init, lockTimeout } = settingsOf(options, driver.syntax);
  const start =
    (lockTimeout === undefined ? '' : driver.sessions.lockTimeout(lockTimeout)) + (init?.script.join('') ?? '');
  return new Script(graph, driver, driver.shell, start).render();
}

/** Beyond this a migration is held against all others, so that the script grows in line with the history. */
const MOST_SUSPECTS = 50;

function sqlFunction(name: string, cases: SqlCase[]): string {
  return `${name}() {\n  case $1 in\n${cases.map(([key, code]) => `    ${key})\n${code}\n    ;;`).join('\n')}\n  esac\n}`;
}

class Script {
  private readonly numbers: Map<Node, number>;
  private readonly blindSpots: string[] = [];

  constructor(
    private readonly graph: Graph,
    private readonly driver: Driver,
    private readonly shell: ShellDriver,
    private readonly init: string,
  ) {
    this.numbers = new Map(graph.order.map((node, at) => [node, at + 1]));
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
    // No row can pass for a mark that no migration spells.
    let token = 'gomisql_end_of_output';
    while (
      order.some((node) => [node.deploy, node.verify, node.revert].some((section) => section?.text.includes(token)))
    )
      token += '_';
    const oldTables = oldTablesOf(graph, driver);
    const variables = {
      all: this.list(order),
      backwards: this.list(order.toReversed()),
      revertible: ` ${this.list(order.filter(({ revert }) => revert))} `,
      sticky_verifys: ` ${this.list(order.filter(({ verify }) => verify?.leavesSessionState === 'yes'))} `,
      verified: ` ${this.list(order.filter(({ verify }) => verify))} `,
      single_verifys: ` ${this.list(order.filter(({ verify }) => verify && (!verify.queries || verify.leavesSessionState === 'yes')))} `,
      forgiving_option: shell.forgiving?.option ?? '',
      old_tables: oldTables.map((_, at) => at + 1).join(' '),
      has_receipts: order.some(({ once }) => once) ? '1' : '',
      blind_receipts: this.blindSpotOf(listingAsSection(driver), false) ?? '',
      heads: keys((section, node) => splitAtFirstChange(node, section, driver.syntax)[0]),
      afterwards: keys(({ nested }, { once }) => once && (!nested || driver.receipts.marker)),
      transactions: keys(({ nested }) => nested),
      untidy: keys(({ leavesSessionState }) => leavesSessionState !== 'no'),
      sticky: keys(({ leavesSessionState }) => leavesSessionState === 'yes'),
      initializes: this.init ? '1' : '',
      lenient: driver.framing.lenient ? '1' : '',
      token,
      error_pattern: shell.error,
      fails_pattern: shell.fails,
      unless_pattern: shell.unless,
      lost_pattern: shell.lost,
      noise_pattern: [token, shell.noise ?? []].flat().join('|'),
      notice_pattern: shell.notice ?? '',
    };
    const about = this.about();
    return `#!/bin/sh
# Migrations for ${driver.syntax.name}, written by gomisql bundle. Change the files and bundle them again; -h shows the usage.
# shellcheck disable=SC1003,SC2016,SC2317
set -fu

${Object.entries(variables)
  .map(([name, value]) => `${name}=${shellWord(value)}`)
  .join('\n')}

about() {
  name='' kind=migration needs='' replaces='' removers='' suspects='' blind_fails='' blind_passes=''
  imported='' receipt='' schemas='' retires='' doubt='' older='' vouchers='' old_files='' former='' awaited=''
  "about_$1"
}

${about}

owner_of() {
  case $1 in
${order.flatMap((node) => (node.receipt ? `    ${node.receipt.object}) owner=${this.numberOf(node)} ;;\n` : [])).join('')}    *) owner='' ;;
  esac
}

named_in_receipt() {
  case $1 in
${aliasCases(graph, this.numberOf)}
    *) old='' ;;
  esac
}

# shellcheck disable=SC2317
find_marker() {
  echo "${driver.receipts.marker?.find({ object: '$1' }).trim() ?? ''}"
}

${order.map((node) => sqlFunction(`sql_${this.numberOf(node)}`, [...this.sqlOf(node), ['*', 'common_sql "$1"']])).join('\n')}
${sqlFunction('common_sql', [...oldTableCases(oldTables, this.numberOf), ...this.ownSql(token)])}

# shellcheck disable=SC2086
start_client() {
  ${shell.start}
}

prepare() {
  ${shell.prepare ?? ':'}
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
${receiptsRuntime}
${runtime}
main "$@"
`;
  }

  private readonly numberOf = (node: Node): number => this.numbers.get(node) ?? 0;

  private list(nodes: Iterable<Node>): string {
    return Array.from(nodes, (node) => this.numbers.get(node)).join(' ');
  }

  private about(): string {
    const { graph } = this;
    const removers = findRemovers(
      graph,
      () => true,
      () => true,
    );
    const passing = new PassingVerifys();
    for (const node of graph.order.filter(isRunnable)) passing.add(node);
    const schemas = schemasByNode(this.driver.receipts, graph);
    const lines = graph.order.map((node) => {
      const doubt = doubtAbout(node);
      const parts = supersededBy(node).filter(({ part }) => part);
      const fields = {
        name: node.name,
        kind: node.always ?? (node.deploy ? '' : 'group'),
        needs: this.list(node.needs),
        replaces: this.list(closure(node.replaces, 'replaces')),
        removers: this.list(removers.get(node) ?? []),
        suspects: isRunnable(node) && this.suspectsOf(node, passing),
        blind_fails: this.blindSpotOf(node.verify, false),
        blind_passes: this.blindSpotOf(node.verify, true),
        receipt: node.receipt?.name,
        imported: node.origin?.format && (node.origin.version ? 'tracked' : 'untracked'),
        schemas: schemas
          .get(node)
          ?.map((schema) => Buffer.from(schema).toString('hex'))
          .join(' '),
        retires: parts.map(({ old, part = '' }) => `${this.numberOf(old)}:${encodeField(part)}`).join(' '),
        doubt: doubt && (doubt.witnesses.length > 0 ? 'witness' : 'always'),
        older: doubt && this.list(node.replaces),
        old_files: node.squashed && folderOfOldFiles(node),
        former: node.squashed?.receipts.join(' '),
        awaited: node.squashed?.needs.join(' '),
        vouchers: doubt && this.list(doubt.vouchers),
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
    const cases = receiptCases(node, number, this.driver);
    for (const kind of ['deploy', 'verify', 'revert'] as const) {
      const section = node[kind];
      if (!section) continue;
      const key = `${kind}_${number}`;
      const { transactions, syntax } = this.driver;
      const begin = kind === 'verify' ? transactions.beginVerify(section) : beginOf(section, transactions);
      if (begin !== this.plainBegin(kind)) cases.push([`begin_${key}`, printing(begin)]);
      const [head, rest] = splitAtFirstChange(node, section, syntax);
      if (head && kind !== 'verify') cases.push([`head_${key}`, printing(head)]);
      cases.push([key, `# ${node.name}\n${kind === 'verify' ? printingParts(section) : printing(rest)}`]);
    }
    const witnesses = doubtAbout(node)?.witnesses.flatMap(({ script }) => script) ?? [];
    if (witnesses.length > 0) cases.push([`verify_witness_${number}`, printing(witnesses.join(''))]);
    const untouched = untouchedBy(node, this.driver);
    if (untouched) cases.push([`verify_untouched_${number}`, printing(untouched.text)]);
    return cases;
  }

  private plainBegin(kind: string): string {
    return kind === 'verify'
      ? this.driver.transactions.beginVerify({ queries: [], statements: [] })
      : this.driver.transactions.begin;
  }

  private ownSql(token: string): SqlCase[] {
    const { driver, shell, init, graph } = this;
    const escapes = graph.order.some(({ deploy, verify, revert }) =>
      [deploy, verify, revert].some((section) => section?.assumedEscaping),
    );
    const next = `${token}_next`;
    const texts = {
      mark: driver.framing.mark(token.slice(0, 4), token.slice(4)),
      greet: driver.framing.setup + shell.screen(escapes),
      init: init && init + driver.framing.setup,
      receipts: driver.receipts.list([...new Set([...schemasByNode(driver.receipts, graph).values()].flat())]),
      has_tables: driver.sessions.hasTables,
      'begin_verify_*': this.plainBegin('verify'),
      'begin_*': driver.transactions.begin,
      savepoint: 'SAVEPOINT gomisql_verify;',
      undo: `ROLLBACK TO SAVEPOINT gomisql_verify;\nRELEASE SAVEPOINT gomisql_verify;\n${driver.framing.setup}`,
      rollback: 'ROLLBACK;',
      commit: 'COMMIT;',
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
      ['join', shell.join],
    ];
  }
}
