import { connect } from '../client/connect.ts';
import type { Database, Settings } from '../client/database.ts';
import type { Target } from '../client/driver.ts';
import { PlainDatabase } from '../databases/generic/database.ts';
import type { KnownTarget } from '../databases/target.ts';
import { resolveTarget } from '../databases/target.ts';
import { GomisqlError } from '../errors.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { problemsOf, requireValid } from '../plan/plans.ts';
import { parseScript } from '../project/script.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Event, Options } from './options.ts';
import { loadGraph } from './sources.ts';

const GRAPHS = Symbol('graphs');
const TARGET = Symbol('target');

type Sharing = Options & { [GRAPHS]?: Map<Syntax, Graph>; [TARGET]?: KnownTarget };

/** Commands that are given these options, or copies of them, read the files only once. */
export function sharingFiles<Given extends Options>(options: Given): Given {
  return { ...options, [GRAPHS]: new Map() };
}

/** Commands that are given these options work on this graph, and on this database if one is given. */
export function workingOn<Given extends Options>(options: Given, graph: Graph, target?: KnownTarget): Given {
  return { ...options, [GRAPHS]: new Map([[(target ?? resolveTarget(options)).syntax, graph]]), [TARGET]: target };
}

/** The migrations and the database of one command. */
export interface Workspace {
  graph: Graph;
  target: KnownTarget;
  database: Database;
  settings: Settings;
  /** The database does not exist yet, and an empty one stands in for it. */
  absent: boolean;
  signal?: AbortSignal;
  emit(event: Event): void;
}

/** Only a command that `creates` may bring a missing database file into being. */
export async function withWorkspace<T>(
  options: Options,
  creates: boolean,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  if (options.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
  const real = (options as Sharing)[TARGET] ?? resolveTarget(options);
  const standIn = real.driver?.connector.standIn?.(real);
  const target = creates ? real : (standIn ?? real);
  const settings = settingsOf(options, target.syntax);
  const database = openDatabase(target, settings);
  const { signal } = options;
  try {
    if (!standIn || !creates) await database.warmUp();
    const graphs = (options as Sharing)[GRAPHS];
    const graph = graphs?.get(target.syntax) ?? loadGraph(options, target.syntax);
    graphs?.set(target.syntax, graph);
    const workspace = {
      graph,
      target,
      database,
      settings,
      absent: target !== real,
      signal,
      emit: (event: Event) => options.onEvent?.(event),
    };
    return await work(workspace);
  } catch (error) {
    throw asAborted(error, signal);
  } finally {
    await database.close();
  }
}

/** Starts no client yet. */
export function openDatabase(target: Target, settings: Settings): Database {
  return target.driver
    ? connect(target, { ...settings, readsThroughPooler: true })
    : new PlainDatabase(target, settings);
}

/** An abort ends our clients, and whatever then fails has failed because of it. */
export function asAborted(error: unknown, signal?: AbortSignal): unknown {
  if (!signal?.aborted || !(error instanceof GomisqlError) || error.kind === 'aborted') return error;
  const { deployed, reverted } = error;
  return Object.assign(new GomisqlError('aborted', 'interrupted'), { deployed, reverted });
}

export function settingsOf(options: Options, syntax: Syntax): Settings {
  const { isolate = false, timeout, lockTimeout, lockWait = 300, clusterNode, signal, debug } = options;
  const init = options.init ? parseScript('--init', options.init, syntax, options.variables) : undefined;
  return { init, isolate, timeout, lockTimeout, lockWait, clusterNode, signal, debug };
}

/** A broken file stops the commands that need it; to the others it is a warning. */
export function checkFiles({ graph, emit }: { graph: Graph; emit?: Workspace['emit'] }, needed: Set<Node>): void {
  const others = graph.order.filter((node) => !needed.has(node));
  const warnings = [...problemsOf(others), ...graph.order.flatMap((node) => node.warnings)];
  for (const problem of warnings) emit?.({ type: 'warning', problem });
  requireValid(graph.order.filter((node) => needed.has(node)));
}
