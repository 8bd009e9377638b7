import type { Dialect } from '../../client/dialect.ts';
import { printing, type ShellDialect, shellWord } from '../../client/shell.ts';
import { resolveTarget } from '../../client/target.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import { reachOf } from '../../migration/reach.ts';
import type { Section } from '../../migration/section.ts';
import { closure, type Graph, type Node } from '../../plan/graph.ts';
import { findRemovers } from '../../plan/states.ts';
import { Hooks } from '../hooks.ts';
import type { Options } from '../options.ts';
import { loadGraph } from '../sources.ts';
import { isRunnable } from '../survey.ts';
import { Watch } from '../watch.ts';
import { checkFiles, settingsOf } from '../workspace.ts';
import runtime from './runtime.sh' with { type: 'text' };

/** One POSIX shell script that holds the migrations. It holds nothing of the connection but the dialect. */
export async function bundle(options: Options): Promise<string> {
  const target = resolveTarget(options);
  const { dialect } = target;
  if (!dialect || target.wrapper) throw usageError('a bundle runs psql, mysql or sqlite3 itself', 'name one with -b');
  const graph = loadGraph(options, dialect.syntax);
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const problems = [
    ...new Hooks(options, target, graph).all.map(({ label }) => ({ message: `it cannot run the hook ${label}` })),
    ...(options.timeout
      ? [{ message: 'it cannot keep --timeout', hint: "use --init to set the server's own limit for statements" }]
      : []),
    ...graph.order.flatMap(({ verify }) => verify?.neverPasses ?? []),
  ];
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing to write a bundle', { problems });
  const { init, lockTimeout } = settingsOf(options, dialect.syntax);
  const start = (lockTimeout === undefined ? '' : dialect.lockTimeout(lockTimeout)) + (init?.script.join('') ?? '');
  return new Script(graph, dialect, await dialect.shell(), start).render();
}

class Script {
  private readonly numbers: Map<Node, number>;
  private readonly blindSpots: string[] = [];

  constructor(
    private readonly graph: Graph,
    private readonly dialect: Dialect,
    private readonly shell: ShellDialect,
    private readonly init: string,
  ) {
    this.numbers = new Map(graph.order.map((node, at) => [node, at + 1]));
  }

  render(): string {
    const { graph, dialect, shell } = this;
    const { order } = graph;
    const sections = order.flatMap((node) =>
      (['deploy', 'revert'] as const).map((action) => ({
        key: `${action}_${this.numbers.get(node)}`,
        section: node[action],
      })),
    );
    const keys = (test: (section: Section) => unknown): string =>
      ` ${sections.flatMap(({ key, section }) => (section && test(section) ? [key] : [])).join(' ')} `;
    // No row can pass for a mark that no migration spells.
    let token = 'gomisql_end_of_output';
    while (
      order.some((node) => [node.deploy, node.verify, node.revert].some((section) => section?.text.includes(token)))
    )
      token += '_';
    const variables = {
      all: this.list(order),
      backwards: this.list(order.toReversed()),
      revertible: ` ${this.list(order.filter(({ revert }) => revert))} `,
      sticky_verifys: ` ${this.list(order.filter(({ verify }) => verify?.residue === 'session'))} `,
      transactions: keys(({ nested }) => nested),
      untidy: keys(({ residue }) => residue !== 'none'),
      sticky: keys(({ residue }) => residue === 'session'),
      initializes: this.init ? '1' : '',
      lenient: dialect.lenient ? '1' : '',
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
# Migrations for ${dialect.syntax.name}, written by gomisql bundle. Change the files and bundle them again; -h shows the usage.
set -fu

${Object.entries(variables)
  .map(([name, value]) => `${name}=${shellWord(value)}`)
  .join('\n')}

about() {
  name='' kind=migration needs='' replaces='' removers='' suspects='' blind_fails='' blind_passes=''
  case $1 in
${about}
    *) return 1 ;;
  esac
}

sql() {
  case $1 in
${[...order.flatMap((node) => this.sqlOf(node)), ...this.ownSql(token)].map(([key, code]) => `    ${key})\n${code}\n    ;;`).join('\n')}
  esac
}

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

${runtime}
main "$@"
`;
  }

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
    const watch = new Watch();
    for (const node of graph.order.filter(isRunnable)) watch.add(node);
    const lines = graph.order.map((node) => {
      const reach = isRunnable(node) && reachOf(node.deploy);
      const fields = {
        name: node.name,
        kind: node.always ?? (node.deploy ? '' : 'group'),
        needs: this.list(node.needs),
        replaces: this.list(closure(node.replaces, 'replaces')),
        removers: this.list(removers.get(node) ?? []),
        suspects:
          reach &&
          (reach.destructive || reach.opaque
            ? 'all'
            : this.list(watch.suspects(reach).filter((other) => other !== node))),
        blind_fails: this.blindSpotOf(node, false),
        blind_passes: this.blindSpotOf(node, true),
      };
      const set = Object.entries(fields).flatMap(([name, value]) => (value ? [`${name}=${shellWord(value)}`] : []));
      return `    ${this.numbers.get(node)}) ${set.join(' ')} ;;`;
    });
    return lines.join('\n');
  }

  /** Its case of `is_blind`. */
  private blindSpotOf({ verify }: Node, passed: boolean): string | undefined {
    const code = verify && this.shell.blindSpots?.({ text: verify.text, passed }).join(' || ');
    if (!code) return undefined;
    if (!this.blindSpots.includes(code)) this.blindSpots.push(code);
    return `${this.blindSpots.indexOf(code) + 1}`;
  }

  private sqlOf(node: Node): [string, string][] {
    return (['deploy', 'verify', 'revert'] as const).flatMap((kind): [string, string][] => {
      const section = node[kind];
      if (!section) return [];
      const key = `${kind}_${this.numbers.get(node)}`;
      const begin = kind === 'verify' ? this.dialect.beginVerify(section) : section.begin && `${section.begin};\n`;
      const own =
        begin && begin !== this.plainBegin(kind) ? [[`begin_${key}`, printing(begin)] as [string, string]] : [];
      return [...own, [key, `# ${node.name}\n${printing((section.nested ?? section.script).join(''))}`]];
    });
  }

  private plainBegin(kind: string): string {
    return kind === 'verify' ? this.dialect.beginVerify({ queries: [], codes: [] }) : this.dialect.begin;
  }

  private ownSql(token: string): [string, string][] {
    const { dialect, shell, init, graph } = this;
    const escapes = graph.order.some(({ deploy, verify, revert }) =>
      [deploy, verify, revert].some((section) => section?.assumedEscaping),
    );
    const texts = {
      mark: dialect.mark(token.slice(0, 4), token.slice(4)),
      greet: dialect.setup + shell.screen(escapes),
      init: init && init + dialect.setup,
      has_tables: dialect.hasTables,
      'begin_verify_*': this.plainBegin('verify'),
      'begin_*': dialect.begin,
      savepoint: 'SAVEPOINT gomisql_verify;',
      undo: `ROLLBACK TO SAVEPOINT gomisql_verify;\nRELEASE SAVEPOINT gomisql_verify;\n${dialect.setup}`,
      rollback: 'ROLLBACK;',
      commit: 'COMMIT;',
      idle: dialect.setup + dialect.assertIdle,
      lenient: dialect.lenient?.on ?? '',
      tidy: shell.tidy(init),
      notices_on: dialect.notices?.on ?? '',
      notices_off: dialect.notices?.off ?? '',
    };
    return [
      ...Object.entries(texts).map(([key, text]): [string, string] => [key, printing(text)]),
      ['lock', shell.lock],
      ['join', shell.join],
    ];
  }
}
