import { version } from '../../../package.json';
import { pagesOf } from '../../core/client/receipts.ts';
import { beginOf } from '../../core/client/script.ts';
import { Secrets } from '../../core/client/secrets.ts';
import { bracketsOf } from '../../core/client/verify.ts';
import type { Config } from '../../core/config/load.ts';
import { DATABASES } from '../../core/databases/index.ts';
import { READ_ONLY, unstoppableIn } from '../../core/engine/admit.ts';
import type { Gate } from '../../core/engine/gate.ts';
import { gateForRun, sessionStartOf } from '../../core/engine/gate.ts';
import { Hooks } from '../../core/engine/hooks.ts';
import { oldTablesOf, withoutImportedTables } from '../../core/engine/old-tables.ts';
import { isHarmlessTwice, PassingVerifys } from '../../core/engine/passing-verifys.ts';
import { COUNTER_HINT, COUNTER_WARNING, NO_NOTE } from '../../core/engine/receipts/keeper.ts';
import { listingAsSection, schemasByNode } from '../../core/engine/receipts/read.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { untouchedBy } from '../../core/engine/traces.ts';
import { checkFiles } from '../../core/engine/workspace.ts';
import { GomisqlError, usageError } from '../../core/errors.ts';
import { shellWord } from '../../core/names.ts';
import { ChangedFiles } from '../../core/plan/changed.ts';
import { SEALS, SERIES_LENGTH, STEP } from '../../core/plan/counter.ts';
import { folderOfOldFiles, NEEDS_ONCE } from '../../core/plan/drift.ts';
import { entryFinder } from '../../core/plan/entries.ts';
import {
  hasProvingVerify,
  keepsToItself,
  leavingNothing,
  mayPassOnNothing,
  surelyLeftBy,
  tracesOf,
  wipedBy,
} from '../../core/plan/footprints.ts';
import { closure, type Graph, isGroup, isRunnable, type Node, type Runnable } from '../../core/plan/graph.ts';
import { similarKeysOf } from '../../core/plan/ledger.ts';
import { formerNotesOf, formerReceiptsOf, hashOf, noteFor, noteObjectOf, supersededBy } from '../../core/plan/once.ts';
import type { Entry } from '../../core/plan/receipt.ts';
import {
  COUNTER,
  encodeField,
  entryText,
  NOTE_PREFIX,
  PROGRESS_PREFIX,
  progressTableOf,
} from '../../core/plan/receipt.ts';
import { Removers } from '../../core/plan/removers.ts';
import { variablesIn } from '../../core/project/batch.ts';
import { dropsSchema, type Section } from '../../core/project/section.ts';
import { dialectNamed } from '../../core/sql/syntax.ts';
import { FAMILY } from '../../core/system/family.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { toolDriverOf } from '../databases/index.ts';
import { extended, printing, type ShellDriver } from '../databases/shell.ts';
import clientsRuntime from './clients.sh' with { type: 'text' };
import commandsRuntime from './commands.sh' with { type: 'text' };
import counterRuntime from './counter.sh' with { type: 'text' };
import ledgerRuntime from './ledger.sh' with { type: 'text' };
import mainRuntime from './main.sh' with { type: 'text' };
import { sedScriptFor } from './masking.ts';
import type { SqlCase } from './receipt-cases.ts';
import {
  commonReceiptCases,
  entryCases,
  hexOf,
  oldTableCases,
  operationCases,
  printingParts,
  receiptCases,
} from './receipt-cases.ts';
import receiptsRuntime from './receipts.sh' with { type: 'text' };
import sendingRuntime from './sending.sh' with { type: 'text' };
import setsRuntime from './sets.sh' with { type: 'text' };
import { caseFunction, describeCauseFunction, lazyCaseFunction, lookUpFunction } from './state-cases.ts';
import statesRuntime from './states.sh' with { type: 'text' };
import stepsRuntime from './steps.sh' with { type: 'text' };
import verdictsRuntime from './verdicts.sh' with { type: 'text' };
import workRuntime from './work.sh' with { type: 'text' };
import type { Work } from './work-cases.ts';
import { workOf } from './work-cases.ts';

/** One POSIX shell script that holds the migrations. It holds nothing of the connection but the dialect. */
export function bundle(options: Config): string {
  const gate = gateForRun(options);
  const { target } = gate;
  if (!target.driver || target.wrapper)
    throw usageError(
      'a bundle holds no command for its client',
      'name only the database here, as in -b psql, and give the script the rest',
    );
  const driver = toolDriverOf(target);
  const graph = loadGraph(options, driver.syntax);
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const used = new Set([
    ...graph.order.flatMap(({ variables = [] }) => variables),
    ...variablesIn(options.init ?? '', driver.syntax).names,
  ]);
  const problems = [
    ...(options.variablesFromEnvironment ?? [])
      .filter((name) => used.has(name))
      .map((name) => ({
        message: `it would hold the value of ${name}, which comes from the environment and may be a secret`,
        hint: `if the script may hold it, give it with --set ${name}=VALUE`,
      })),
    ...new Hooks(options, target, graph).all.map(({ label }) => ({ message: `it cannot run the hook ${label}` })),
    ...(gate.settings.timeout
      ? [{ message: 'it cannot keep --timeout', hint: "use --init to set the server's own limit for statements" }]
      : []),
    ...graph.order.flatMap(({ verify }) => verify?.neverPasses ?? []),
    ...unstoppableIn(
      graph.order.flatMap(({ deploy, revert }) => [deploy ?? [], revert ?? []].flat()),
      graph,
      driver.syntax,
    ),
  ];
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing to write a bundle', { problems });
  const values = Object.entries(options.variables ?? {}).filter(([name]) => used.has(name));
  const secrets = new Secrets([], Object.fromEntries(values), driver.syntax);
  return new Script(
    graph,
    { ...gate, target: { ...target, secrets } },
    driver,
    driver.shell,
    sessionStartOf(gate),
  ).render();
}

/** Beyond this a migration is held against all others, so that the script grows in line with the history. */
const MOST_SUSPECTS = 50;

/** The sets that the shell code fills, of migrations and then of receipts. With those of the files, at most 63. */
const SETS_OF_A_RUN = `asked batched agreed denied passing failing unsure ran listed claimed claimed_whole replaced
  shortened sought looked_for traced untouched recorded waiting blocked left_out followed deployed superseded has_run
  wanted excused planned undone watched guarded receipted sound due news seen stored long numbered taken formers
  anchoring disturbed`.split(/\s+/);

const ABOUT = `about() {
  name='' kind=migration needs='' removers='' suspects='' blind_fails='' blind_passes='' digest='' alike='' wipes=''
  receipt='' word='' own_id=- own_pages='' schemas='' olds='' replaces='' retires='' harmless='' old_files='' squashed='' awaited=''
  quoted='' progress='' range_key='' program='' known='' note='' stray='' source_file=''
  deploy_traits='' deploy_legs='' deploy_disturbs='' revert_traits='' revert_legs='' revert_disturbs=''
  deploy_repeatable='' revert_repeatable=''
  "about_$1"
  quoted=\${quoted:-$name}
}`;

/** Shell code that makes each variable of this code, empty. */
function emptyVariablesOf(code: string): string {
  const names = [...new Set(code.match(/(?<=[\s;"])[a-z][a-z_]*(?==)|(?<=\bfor )[a-z_]+(?= in|;)/g))].sort();
  return names
    .map((name) => `${name}=''`)
    .join(' ')
    .replace(/(.{100}\S*) /g, '$1\n');
}

function sqlFunction(name: string, cases: SqlCase[]): string {
  return `${name}() {\n  case $1 in\n${cases.map(([key, code]) => `    ${key})\n${code}\n    ;;`).join('\n')}\n  esac\n}`;
}

/** Of each migration for which the script may have to ask whether the database has something that it made. */
function traceQuestionsOf(graph: Graph, driver: ToolDriver): Map<Node, Section> {
  const wanted = closure(graph.order.filter(mayPassOnNothing), 'needs');
  for (const node of graph.order) if (node.squashed) wanted.add(node);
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
  private findEntry?: ReturnType<typeof entryFinder>;
  private readonly blindSpots: string[] = [];
  private readonly traces: Map<Node, Section>;
  private readonly work = new Map<Node, Work[]>();
  /** No row can pass for a mark that no migration spells. */
  private token = 'gomisql_end_of_output';

  constructor(
    private readonly graph: Graph,
    private readonly gate: Gate,
    private readonly driver: ToolDriver,
    private readonly shell: ShellDriver,
    private readonly init: string,
  ) {
    this.numbers = new Map(graph.order.map((node, at) => [node, at + 1]));
    this.traces = traceQuestionsOf(graph, driver);
    const sections = graph.order.flatMap(({ deploy, verify, revert }) => [deploy, verify, revert]);
    while (sections.some((section) => section?.text.includes(this.token))) this.token += '_';
    for (const [node, number] of this.numbers)
      this.work.set(
        node,
        (['deploy', 'revert'] as const).map((action) => workOf(node, action, number, gate, this.token)),
      );
  }

  render(): string {
    const { graph, driver, shell } = this;
    const { order } = graph;
    const { token } = this;
    const oldTables = oldTablesOf(graph, driver);
    const sets = this.sets();
    const variables = {
      version,
      dialect: driver.syntax.name,
      dialect_names: [driver.syntax.name, ...(dialectNamed(driver.syntax.name, DATABASES)?.aliases ?? [])].join(' '),
      clients: driver.connector.commands.join(' '),
      all: this.list(order),
      backwards: this.list(order.toReversed()),
      note_prefix: NOTE_PREFIX,
      no_note: NO_NOTE,
      read_only: READ_ONLY,
      protected_as: this.gate.protectedAs ?? '',
      retries: `${this.gate.retries}`,
      client_variables: shell.variables ?? '',
      lock_pattern: shell.lockTimedOut ?? '',
      secrets_script: sedScriptFor(this.gate.target.secrets),
      has_rights: driver.receipts.counter.rights ? '1' : '',
      has_grants: driver.receipts.grant ? '1' : '',
      counter_table: COUNTER,
      series_length: `${SERIES_LENGTH}`,
      step_length: `${STEP}`,
      seals: `${SEALS}`,
      has_witnesses: driver.receipts.counter.witnesses ? '1' : '',
      counter_warning: `warning: ${COUNTER_WARNING}\n  hint: ${COUNTER_HINT}`,
      needs_once: NEEDS_ONCE,
      forgiving_option: shell.forgiving?.option ?? '',
      old_tables: oldTables.map((_, at) => at + 1).join(' '),
      blind_receipts: this.blindSpotOf(listingAsSection(driver), false) ?? '',
      initializes: this.init ? '1' : '',
      lenient: driver.framing.lenient ? '1' : '',
      savepoints: driver.syntax.lacksSavepoints ? '' : '1',
      open_elsewhere: driver.connector.openElsewhere ? extended(driver.connector.openElsewhere) : '',
      token,
      error_pattern: shell.error,
      fails_pattern: shell.fails,
      unless_pattern: shell.unless,
      lost_pattern: shell.lost,
      hint_pattern: shell.hint?.[0] ?? '',
      hint_text: shell.hint?.[1] ?? '',
      family_script: FAMILY,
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
    const runtime = [
      setsRuntime,
      clientsRuntime,
      sendingRuntime,
      verdictsRuntime,
      ledgerRuntime,
      counterRuntime,
      statesRuntime,
      receiptsRuntime,
      workRuntime,
      stepsRuntime,
      commandsRuntime,
      mainRuntime,
      shell.functions ?? '',
    ].join('\n');
    const bits = [...Object.keys(sets), ...SETS_OF_A_RUN];
    const memberships = order.map((node) => {
      const names = Object.keys(sets).filter((set) => sets[set]?.(node));
      return `in_${this.numberOf(node)}=$((${names.join('+') || 0}))`;
    });
    return `#!/bin/sh
# shellcheck disable=SC1003,SC2015,SC2016,SC2034,SC2086,SC2154,SC2317
{ trap 'echo "error: this script was cut short; copy it again" >&2; exit 3' EXIT; }
# Migrations for ${driver.syntax.name}, written by gomisql bundle. Change the files and bundle them again; -h shows the usage.
# It looks at each failure itself, whatever options the shell was started with.
set +aeC -fu

# Some shells search their names from the oldest on, so those that are used all the time come before the migrations.
hash '[' : break continue echo eval false printf read return set shift true unset 2>/dev/null
${emptyVariablesOf(runtime + ABOUT)}

${Object.entries(variables)
  .map(([name, value]) => `${name}=${shellWord(value)}`)
  .join('\n')}

${bits.map((name, at) => `${name}=$((1 << ${at}))`).join('\n')}

${runtime}
${ABOUT}

${lazyCaseFunction(
  'owner_of',
  [
    ...this.casesOf(({ receipt }) => receipt?.object, 'owner'),
    ...this.casesOf(
      (node) => node.deploy && !node.squashed && `${noteObjectOf(node)}|id:${noteFor(node).id}`,
      'owner',
    ).reverse(),
    ...this.casesOf((node) => formerNotesOf(node).join('|'), 'owner'),
  ],
  "owner=''",
)}

${lazyCaseFunction(
  'file_named',
  this.casesOf(({ name, deploy, receipt }) => deploy && !receipt && encodeField(name), 'old'),
  "old=''",
)}

${lazyCaseFunction('find_entry', entryCases(graph, this.numberOf), "old=''")}

${caseFunction('operation_at', operationCases(driver.receipts), "operation=''")}

${lookUpFunction()}

${describeCauseFunction()}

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

# --- The migrations

${memberships.join('\n')}

${about}

${order.map((node) => sqlFunction(`sql_${this.numberOf(node)}`, [...this.sqlOf(node), ['*', 'common_sql "$1"']])).join('\n')}

{ trap - EXIT && main "$@"; }
`;
  }

  /** The sets of migrations that the files alone decide. */
  private sets(): Record<string, (node: Node) => unknown> {
    const { traces } = this;
    const surelyLeft = surelyLeftBy(this.graph);
    return {
      verified: ({ verify }) => verify,
      sticky_verifys: ({ verify }) => verify?.leavesSessionState === 'yes',
      single_verifys: ({ verify }) => verify && (!verify.parts || verify.leavesSessionState === 'yes'),
      idle_verifys: ({ idleVerify }) => idleVerify,
      groups: isGroup,
      always_run: ({ always, whenChanged }) => always && !whenChanged,
      // The files that one reads are those of the server on which the script runs.
      rereading: ({ whenChanged }) => whenChanged?.hasUnseen || whenChanged?.included !== undefined,
      with_once: ({ receipt }) => receipt,
      with_id: ({ once }) => once?.id,
      harmless_twice: isHarmlessTwice,
      imported: ({ origin }) => origin?.format,
      schema_droppers: ({ revert }) => dropsSchema(revert),
      squashes: ({ squashed }) => squashed,
      proving: hasProvingVerify,
      early: mayPassOnNothing,
      traceable: (node) => traces.has(node),
      surely_left: (node) => traces.has(node) && surelyLeft.has(node),
      self_contained: (node) => traces.has(node) && surelyLeft.has(node) && keepsToItself(node),
    };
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
    const changed = new ChangedFiles(graph);
    const hasOnce = graph.order.some(({ receipt }) => receipt);
    const lines = graph.order.map((node) => {
      const superseded = supersededBy(node);
      const parts = superseded.filter(({ part }) => part);
      const fields: Record<string, string | false | undefined> = {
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
        ...Object.assign({}, ...(this.work.get(node) ?? []).map((work) => work.fields)),
        note: node.deploy && !node.receipt && `${noteObjectOf(node)} ${noteFor(node).id}`,
        stray: node.strays[0] && `${node.file}:${node.strays[0].line}: ${node.strays[0].message}`,
        known: node.receipt?.entries.flatMap((entry) => this.knownEntry(entry)).join(' '),
        word: node.receipt?.name ?? encodeField(node.name),
        own_id: node.receipt?.id,
        own_pages: node.receipt && pagesOf(this.driver.receipts, node.receipt).join(' '),
        schemas: schemas.get(node)?.map(hexOf).join(' '),
        retires: parts.map(({ old, part = '' }) => `${this.numberOf(old)}:${encodeField(part)}`).join(' '),
        harmless: superseded.length > 0 && !node.once?.id && !hasProvingVerify(node) && this.list(leavingNothing(node)),
        wipes: hasOnce && this.list(wipedBy(node)),
        old_files: node.squashed && shellWord(folderOfOldFiles(node)),
        squashed: Array.from(formerReceiptsOf(node), ([object, hash = '-']) => `${object}@${hash}`).join(' '),
        deploy_disturbs: this.list(changed.disturbedBy(node, node.deploy)),
        revert_disturbs: this.list(changed.disturbedBy(node, node.revert)),
        awaited: node.squashed?.needs.join(' '),
      };
      const set = Object.entries(fields).flatMap(([name, value]) => (value ? [`${name}=${shellWord(value)}`] : []));
      return `about_${this.numberOf(node)}() { ${set.join(' ')}; }`;
    });
    return lines.join('\n');
  }

  /** What `find_entry` would give for an entry that is as the file writes it. */
  private knownEntry(entry: Entry): string[] {
    this.findEntry ??= entryFinder(this.graph);
    const match = this.findEntry(entry);
    return match?.by === 'content' ? [`${entryText({ ...entry, part: undefined })}=${this.numberOf(match.node)}`] : [];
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
      const id = `${this.token}_id`;
      const [begin, end = ''] =
        kind === 'verify' ? bracketsOf(this.driver, section, false, id) : [beginOf(section, this.driver.transactions)];
      const withId = (sql: string): string => `say ${shellWord(sql.trimEnd()).replaceAll(id, () => `gomisql-'"$$"'`)}`;
      if (begin !== this.plainBegin(kind))
        cases.push([`begin_${key}`, begin.includes(id) ? withId(begin) : printing(begin)]);
      if (end.includes(id)) cases.push([`end_${key}`, withId(end)]);
      if (kind === 'verify') cases.push([key, `# ${node.name}\n${printingParts(section)}`]);
    }
    for (const work of this.work.get(node) ?? []) cases.push(...work.cases);
    const untouched = this.traces.get(node);
    if (untouched) cases.push([`verify_untouched_${number}`, printing(untouched.text)]);
    return cases;
  }

  private plainBegin(kind: string): string {
    return kind === 'verify'
      ? this.driver.transactions.beginVerify({ parts: [], statements: [] }, '')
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
      read_only: driver.sessions.readOnly ?? '',
      session_code: (this.gate.retries > 0 && driver.sessions.listSessionCode?.(true)) || '',
      count_tables: driver.sessions.countTables,
      'begin_verify_*': this.plainBegin('verify'),
      'begin_*': driver.transactions.begin,
      savepoint,
      undo: undo + driver.framing.setup,
      'rollback|end_verify_*': 'ROLLBACK;',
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
