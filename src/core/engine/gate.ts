// What a run may do. It is settled once, here, for every way in: command, library, fleet, bundle and plain SQL.

import type { Settings } from '../client/database.ts';
import { overlap, variablesLeadingTo, whereIs } from '../databases/locations.ts';
import { type KnownTarget, resolveTarget, splitWords, withoutSecrets } from '../databases/target.ts';
import { displayUrl } from '../databases/url.ts';
import { declined, GomisqlError, usageError } from '../errors.ts';
import { shellWord, shellWords } from '../names.ts';
import { parseScript } from '../project/script.ts';
import type { Options, Protection, RunOptions, Step } from './options.ts';

export interface Gate {
  /** The database, with the password that no output may show. */
  target: KnownTarget;
  /** The limits of each connection, and what it starts with. */
  settings: Settings;
  /** How often to try again after the lock timeout. */
  retries: number;
  /** Seconds between the ranges of a `#Batch`. */
  pause?: number;
  /** The name of the environment, if that is protected. */
  protectedAs?: string;
  /** What the user has agreed to, and who can be asked. Without `confirm`, the plan is agreed to. */
  consent: Pick<RunOptions, 'force' | 'confirm' | 'confirmProtected'>;
  /** What a command in a hint needs to come to the same database. */
  hintOptions: string[];
  /** Nothing may be changed, so there is nothing to agree to. */
  dryRun: boolean;
}

/** In a protected environment, a statement that waits must not hold up the application for long. */
const PROTECTED_LIMITS = { lockTimeout: 5, retries: 5 };

export function gateOf(options: Omit<RunOptions, 'confirm'>, target = resolveTarget(options)): Gate {
  const { isolate = false, timeout, lockTimeout, lockWait = 300, clusterNode, signal, debug } = options;
  const init = options.init ? parseScript('--init', options.init, target.syntax, options.variables) : undefined;
  return {
    target,
    settings: { init, isolate, timeout, lockTimeout, lockWait, clusterNode, signal, debug },
    retries: options.retries ?? 0,
    pause: options.pause,
    protectedAs: protectionOf(options, target)?.environment,
    consent: { force: options.force, confirmProtected: options.confirmProtected },
    hintOptions: [...variablesLeadingTo(target), ...optionsForHints(options)],
    dryRun: !!options.dryRun,
  };
}

function protectionOf(options: Options, target: KnownTarget): Protection | undefined {
  if (options.protected) return { environment: options.environment ?? 'default', databases: [] };
  return options.protections?.find(({ databases }) => overlap(databases, whereIs(target), true));
}

/** The options of a command that lead to the same database and files. They hold no secret. */
export function optionsForHints(options: Options): string[] {
  if (options.hintOptions) return options.hintOptions;
  const { environment, url, backend, dialect, path, init, comments, clusterNode } = options;
  const args = typeof options.args === 'string' ? splitWords(options.args, '--args') : (options.args ?? []);
  const open = (words: string[]): string => shellWords(withoutSecrets(words, resolveTarget(options)));
  const folders = typeof path === 'object' ? Object.entries(path).map((pair) => pair.join('=')) : [path];
  const pairs = [
    ['-e', environment],
    ['-u', url && displayUrl(url)],
    ['-b', backend && open(splitWords(backend, '--backend'))],
    ['-a', args.length > 0 ? open(args) : undefined],
    ['--dialect', dialect],
    ...folders.map((folder) => ['-p', folder]),
    ['--init', init],
    ['--comments', comments],
    ['--cluster-node', clusterNode],
  ];
  return pairs.flatMap(([flag, value]) => (value ? `${flag} ${shellWord(value)}` : []));
}

/** For a deploy, a revert or a redo, to which a protected environment gives its limits. */
export function gateForRun(options: RunOptions, target = resolveTarget(options)): Gate {
  const protection = protectionOf(options, target);
  if (!protection && options.retries && options.lockTimeout === undefined)
    throw usageError('--retries needs --lock-timeout');
  const limits = protection && {
    lockTimeout: protection.lockTimeout ?? PROTECTED_LIMITS.lockTimeout,
    retries: protection.retries ?? PROTECTED_LIMITS.retries,
  };
  const { lockTimeout = limits?.lockTimeout, retries = limits?.retries, confirm } = options;
  const gate = gateOf({ ...options, lockTimeout, retries }, target);
  return { ...gate, consent: { ...gate.consent, confirm } };
}

/** The SQL with which a script for the bare client starts each session. */
export function sessionStartOf({ target, settings: { lockTimeout, init } }: Gate): string {
  const limit = lockTimeout === undefined ? '' : (target.driver?.sessions.lockTimeout(lockTimeout) ?? '');
  return limit + (init?.script.join('') ?? '');
}

/** Before anything is taken away. `action` ends the words "refusing to". */
export async function requireConsentToLose({ protectedAs, consent, dryRun }: Gate, action: string): Promise<void> {
  if (protectedAs === undefined || dryRun || consent.force) return;
  if (!consent.confirmProtected) throw refusedAsProtected(protectedAs, action, 'pass force: true, or confirmProtected');
  if (await consent.confirmProtected(protectedAs, action)) return;
  throw refusedAsProtected(protectedAs, action, 'run it at a terminal and type the name, or add --force');
}

export function refusedAsProtected(environment: string, action: string, hint?: string): GomisqlError {
  const message = `refusing to ${action}: ${environment} is protected; nothing was changed`;
  return new GomisqlError('failed', message, { hint });
}

export async function requireConsentToPlan({ consent }: Gate, plan: Step[]): Promise<void> {
  if (consent.confirm && !(await consent.confirm(plan))) throw declined();
}

/** For a command that no consent allows in a protected environment. */
export function requireUnprotected({ protectedAs }: Gate, command: string): void {
  if (protectedAs === undefined) return;
  throw new GomisqlError('failed', `refusing ${command}: ${protectedAs} is protected; nothing was changed`, {
    hint: 'it is for development databases; use deploy here',
  });
}
