import { withSession } from '../../core/client/connect.ts';
import { failureOf } from '../../core/client/failure.ts';
import type { Session } from '../../core/client/session.ts';
import { type KnownTarget, resolveTarget } from '../../core/databases/target.ts';
import { gateOf } from '../../core/engine/gate.ts';
import type { Options } from '../../core/engine/options.ts';
import { ReceiptSql } from '../../core/engine/receipts/sql.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { asAborted, checkFiles } from '../../core/engine/workspace.ts';
import { GomisqlError, usageError } from '../../core/errors.ts';
import { closure, findNodes, type Graph, type Node } from '../../core/plan/graph.ts';
import { Ledger } from '../../core/plan/ledger.ts';
import type { ToolDriver } from '../databases/driver.ts';
import { toolDriverOf } from '../databases/index.ts';
import { ScratchFactory, type ScratchOptions } from './factory.ts';
import type { HostOptions } from './host.ts';
import { programHint } from './programs.ts';
import type { Scratch } from './scratch.ts';

export function scratchHost(options: Options): KnownTarget {
  if (!options.scratch) return resolveTarget(options);
  const host = resolveTarget({ url: options.scratch, variables: options.variables });
  const named = options.url || options.backend || options.dialect;
  if (named && resolveTarget(options).syntax !== host.syntax)
    throw usageError('--scratch must be the same kind of database as the target');
  return host;
}

export function hostOptionsOf(options: Options, host = scratchHost(options)): HostOptions {
  const namesTarget = options.url || options.args?.length || options.backend?.includes(' ');
  return {
    host,
    target: namesTarget ? resolveTarget(options) : undefined,
    disposable: !!options.scratch,
    settings: gateOf(options, host).settings,
    warn: (message) => options.onEvent?.({ type: 'warning', problem: { message } }),
  };
}

/** Whatever scratch databases the work leaves are removed, however it ends. Only one that `keeps` may leave a copy. */
export async function withScratchFactory<T>(
  options: Options,
  work: (factory: ScratchFactory) => Promise<T>,
  { keeps, spares }: Pick<ScratchOptions, 'keeps' | 'spares'> = {},
): Promise<T> {
  const host = scratchHost(options);
  const { protectedAs } = gateOf({ ...options, init: undefined });
  if (protectedAs !== undefined && !options.scratch && toolDriverOf(host).scratch.server) {
    const message = `${protectedAs} is protected, so no scratch database is made on its server`;
    throw usageError(message, 'name another server with --scratch URL, or with scratch in the config');
  }
  const ofScratch = options.scratch && gateOf({ protections: options.protections }, host).protectedAs;
  if (ofScratch)
    throw usageError(`--scratch names the database of ${ofScratch}, which is protected`, 'name another server');
  const factory = new ScratchFactory(toolDriverOf(host), {
    ...hostOptionsOf(options, host),
    keeps: keeps && protectedAs === undefined && !options.isolate,
    spares: options.isolate ? undefined : spares,
  });
  try {
    return await work(factory);
  } catch (error) {
    const hint = error instanceof GomisqlError && error.kind === 'failed' && programHint(factory.leftOut);
    if (hint && !error.hint?.includes(hint)) Object.assign(error, { hint: [error.hint ?? [], hint].flat().join('\n') });
    throw asAborted(error, options.signal);
  } finally {
    await factory.close();
  }
}

/** Lends the target, or a scratch database in which the migrations have run. */
export async function withSchema<T>(
  options: Options & { names?: string[]; live?: boolean; withReceipts?: boolean },
  read: (session: Session, driver: ToolDriver) => Promise<T>,
): Promise<T> {
  const { names = [], live, onEvent } = options;
  if (live && names.length > 0) throw usageError('--live reads the whole database, so it takes no names');
  if (live) {
    const target = resolveTarget(options);
    const driver = toolDriverOf(target);
    const readable = driver.connector.standIn?.(target) ?? target;
    return withSession(readable, gateOf(options, target).settings, (session) => read(session, driver));
  }
  return withScratchFactory(options, async (factory) => {
    const graph = loadGraph(options, factory.driver.syntax);
    const wanted = closure(names.length > 0 ? findNodes(graph, names) : graph.order, 'needs');
    checkFiles({ graph, emit: onEvent }, wanted);
    const nodes = graph.order.filter((node) => wanted.has(node) || node.always === 'first');
    await factory.admit(nodes, nodes);
    const scratch = await factory.create(nodes);
    if (options.withReceipts) await leaveReceipts(scratch, graph, nodes);
    return read(await scratch.database.session(), toolDriverOf(scratchHost(options)));
  });
}

async function leaveReceipts({ database }: Scratch, graph: Graph, nodes: Node[]): Promise<void> {
  // In the series 0, so that a dump is the same on every run.
  const receipts = new ReceiptSql(database.driver.receipts, new Ledger(graph), true);
  const sql = nodes.map((node) => (node.receipt ? receipts.marking(node) : '')).join('');
  const failure = sql && (await failureOf(database.writer().query(sql)));
  if (failure)
    throw new GomisqlError('failed', 'cannot write the receipts in a scratch database', {
      problems: [failure.problem],
    });
}
