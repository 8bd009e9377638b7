import { connect } from '../client/connect.ts';
import type { Database, Settings } from '../client/database.ts';
import type { Target } from '../client/driver.ts';
import { PlainDatabase } from '../databases/generic/database.ts';
import type { KnownTarget } from '../databases/target.ts';
import { GomisqlError } from '../errors.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { problemsOf, requireValid } from '../plan/plans.ts';
import type { Syntax } from '../sql/syntax.ts';
import { type Gate, gateForRun, gateOf } from './gate.ts';
import { aimedError, aimedEvent } from './hints.ts';
import type { Event, Options, RunOptions } from './options.ts';
import { loadGraph } from './sources.ts';

/** What a command has at hand already: so a fleet reads its files once, and a tool can run files that it holds. */
export interface Project {
  graphFor(syntax: Syntax): Graph;
  /** In place of the database that the options name. */
  target?: KnownTarget;
}

/** Reads the files when they are first asked for. */
export function projectOf(options: Options): Project {
  const graphs = new Map<Syntax, Graph>();
  return {
    graphFor(syntax) {
      const graph = graphs.get(syntax) ?? loadGraph(options, syntax);
      graphs.set(syntax, graph);
      return graph;
    },
  };
}

export function projectWith(graph: Graph, target?: KnownTarget): Project {
  return { graphFor: () => graph, target };
}

/** The migrations and the open database of one command, behind its gate. */
export interface Workspace extends Gate {
  graph: Graph;
  database: Database;
  /** The database does not exist yet, and the target is an empty one that stands in for it. */
  absent: boolean;
  emit(event: Event): void;
}

export interface Opening {
  gate: Gate;
  project: Project;
  onEvent?(event: Event): void;
  /** Only then may a missing database file come into being. */
  creates?: boolean;
}

export async function withWorkspace<T>(
  { gate, project, onEvent, creates }: Opening,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const { signal } = gate.settings;
  if (signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
  const standIn = gate.target.driver?.connector.standIn?.(gate.target);
  const target = creates ? gate.target : (standIn ?? gate.target);
  const database = openDatabase(target, gate.settings);
  try {
    // A file must not be made for a run whose migrations turn out to be broken.
    if (!standIn || !creates) await database.warmUp();
    const graph = project.graphFor(target.syntax);
    const emit = (event: Event): void => onEvent?.(aimedEvent(event, gate.hintOptions));
    return await work({ ...gate, target, graph, database, absent: target !== gate.target, emit });
  } catch (error) {
    throw aimedError(asAborted(error, signal), gate.hintOptions);
  } finally {
    await database.close();
  }
}

/** For a command that runs no section. */
export function openingOf(options: RunOptions, project = projectOf(options)): Opening {
  return { gate: gateOf(options, project.target), project, onEvent: options.onEvent };
}

/** For a deploy, a revert or a redo. */
export function openingForRun(options: RunOptions, project = projectOf(options)): Opening {
  return { gate: gateForRun(options, project.target), project, onEvent: options.onEvent };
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

/** A broken file stops the commands that need it; to the others it is a warning. */
export function checkFiles({ graph, emit }: { graph: Graph; emit?: Workspace['emit'] }, needed: Set<Node>): void {
  const others = graph.order.filter((node) => !needed.has(node));
  const warnings = [...problemsOf(others), ...graph.order.flatMap((node) => node.warnings)];
  for (const problem of warnings) emit?.({ type: 'warning', problem });
  requireValid(graph.order.filter((node) => needed.has(node)));
}
