// Puts a state into words: what was seen, and the command for each way out.
import { dirname, join } from 'node:path';
import { GomisqlError, type Problem } from '../errors.ts';
import { listNames, shellWord, shellWords } from '../names.ts';
import type { Migration } from '../project/migration.ts';
import { referenceTo } from '../project/references.ts';
import { wipedBy } from './footprints.ts';
import { type Node, namesOf } from './graph.ts';
import { supersededBy } from './once.ts';
import { decodeField, isNote } from './receipt.ts';
import { CAUSES, type Cause } from './state-table.ts';
import type { States } from './states.ts';

type Values = Record<string, string | undefined>;

const fill = (text: string, values: Values): string =>
  text.replace(/\{(\w+)\}/g, (_, key: string) => values[key] ?? '');

/** One event gives many migrations such a cause, and one command settles them all. */
const SHARED: Cause[] = ['stale', 'missing', 'unrecorded'];

export function driftError(action: string, drifted: Node[], states: States): GomisqlError {
  const causeOf = (node: Node): Cause => states.of(node).cause ?? 'lost';
  const partly = drifted.some((node) => ['begun', 'paused', 'undoing', 'failed', 'part way'].includes(causeOf(node)));
  const why = partly
    ? `partly ${drifted.every((node) => causeOf(node) === 'undoing') ? 'reverted' : 'applied'}`
    : 'drifted, so it may have run before';
  const problems = drifted.flatMap((node) => {
    const alike = SHARED.includes(causeOf(node)) ? drifted.filter((each) => causeOf(each) === causeOf(node)) : [node];
    return node === alike[0] ? explain(node, states, alike) : [];
  });
  return new GomisqlError('failed', `refusing to ${action} ${listNames(namesOf(drifted))}: ${why}`, {
    migration: drifted[0]?.name,
    problems,
    hint: states.survey.ledger.circumstances.hint,
  });
}

export const GO_ON = 'to go on where it stopped, mend the cause, and then: gomisql deploy --resume';

export function adviceOn(cause: 'begun' | 'paused' | 'undoing', { name }: Node): string {
  return fill(CAUSES[cause].ways.join('\n'), { name: shellWord(name) });
}

/** Why a migration is not deployed. `alike` are those of which the same is said. */
export function explain(node: Node, states: States, alike = [node]): Problem {
  const { state, cause, problem, because, facts } = states.of(node);
  const { file } = node;
  if (state === 'running') return { file, message: 'another run is at work on it' };
  if (state === 'unknown' && facts && (facts.record === 'unreadable' || facts.verdict !== 'unknown'))
    return unreadable(node, states);
  if (!cause) return problem ?? { file, message: 'it has no receipt' };

  const { seen, ways } = CAUSES[cause];
  const names = namesOf(alike);
  const later = otherParty(node, states) ?? because?.name;
  const values = { later, why: problem && ` (${problem.message})` };
  const markable = namesOf(alike.filter(({ receipt }) => receipt));
  const commands = {
    later,
    name: shellWords(names),
    reference: referenceTo(node.name),
    folder: shellWord(folderOfOldFiles(node)),
    rerun: shellWords(namesOf(new Set(alike.flatMap((each) => rerunWith(each, states))))),
    // Without a receipt of its own, it is that of the later migration which would say that it has run.
    marked: shellWords(markable) || `${shellWord(`${cause === 'merged' ? later : node.name}`)}${NEEDS_ONCE}`,
  };
  const place = seen.includes('{why}') ? problem : undefined;
  const message = fill(seen, { ...values, name: listNames(names) });
  const resumes = cause === 'begun' && states.survey.ledger.hasProgress(node) ? [GO_ON] : [];
  return { file, ...place, message, hint: fill([...resumes, ...ways].join('\n'), commands) };
}

export const NEEDS_ONCE = '   # that file needs #Once';

/** The record that speaks, where no later migration does. */
function otherParty(node: Node, states: States): string | undefined {
  const { ledger, oldRecords, lookalikes } = states.survey;
  const { cause, facts } = states.of(node);
  const similar = ledger.similar.get(node);
  if (cause === 'similar') return `the receipt ${similar?.schema ? `${similar.schema}.` : ''}${similar?.object}`;
  if (cause === 'unrecorded')
    return lookalikes.length > 0 ? `\nthese tables look like such a record: ${listNames(lookalikes)}` : '';
  if (cause !== 'changed' && cause !== 'failed') return undefined;
  return facts?.record === 'own' ? 'its receipt' : oldRecords.get(node)?.table;
}

function rerunWith(node: Node, states: States): Node[] {
  const { cause, because } = states.of(node);
  const pair = cause === 'merged' && because && 'file' in because ? (because as Node) : node;
  if (states.of(pair).cause !== 'unproven') return [node, ...wipedBy(node).filter((other) => states.hasRun(other))];
  const olds = supersededBy(pair).map(({ old }) => old);
  return [...olds.filter((old) => !states.isDeployed(old)).reverse(), pair];
}

function unreadable(node: Node, { survey: { ledger } }: States): Problem {
  const own = ledger.own.get(node);
  const { file } = node;
  if (!own?.name || own.state === 'void' || own.state === 'unreadable') {
    const { object } = (own?.state === 'void' ? undefined : own) ?? ledger.unreadable ?? {};
    return { file, message: `the receipt ${object} cannot be read`, hint: 'a newer gomisql may have written it' };
  }
  if (isNote(own)) {
    const hint = 'take that line out, and put it back when the migration is no longer partly applied';
    return { file, line: node.once?.line, message: 'it stopped half way before it had #Once or #Always', hint };
  }
  const name = decodeField(own.name);
  return {
    file,
    line: node.once?.line,
    message: `the receipt ${own.object} is that of ${name}`,
    hint: `if this file is that migration, write: -- #Once: ${name}\nif it is another, give it another word`,
  };
}

/** Where `squash` put the files that this one stands for. */
export function folderOfOldFiles({ file, squashed }: Migration): string {
  return join(dirname(file), decodeField(squashed?.folder[0] ?? ''));
}
