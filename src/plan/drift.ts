import { dirname, join } from 'node:path';
import type { Problem } from '../errors.ts';
import { GomisqlError } from '../errors.ts';
import { listNames } from '../names.ts';
import type { Migration } from '../project/migration.ts';
import type { Node } from './graph.ts';
import { closure, namesOf } from './graph.ts';
import { decodeField } from './receipt.ts';
import type { States } from './states.ts';

/** Says why each may have run before, and every way on. None of them may skip or repeat a Deploy unawares. */
export function driftError(action: string, drifted: Node[], states: States): GomisqlError {
  const partly = drifted.some((node) => /begun|dirty|part way/.test(states.of(node).drift ?? ''));
  const why = partly ? 'partly applied' : 'drifted, so it may have run before';
  return new GomisqlError('failed', `refusing to ${action} ${listNames(namesOf(drifted))}: ${why}`, {
    migration: drifted[0]?.name,
    problems: drifted.map((node) => explain(node, states)),
  });
}

export function adviceOnBegun({ name }: Node): string {
  return [
    `to finish it, run the rest of its Deploy by hand, and then: gomisql mark ${name}`,
    `to start over, undo by hand what it did, and then: gomisql deploy --repair ${name}`,
  ].join('\n');
}

function explain(node: Node, states: States): Problem {
  const { name, once } = node;
  const { problem, because, drift } = states.of(node);
  const say = (message: string, ...hints: string[]): Problem => ({
    ...problem,
    message,
    hint: hints.join('\n') || undefined,
  });
  const fails = `the Verify of ${name} fails (${problem?.message})`;
  const mark = `${once ? '' : 'add -- #Once: to it, and '}say so: gomisql mark ${name}`;
  const repair = `gomisql deploy --repair ${name}`;
  if (drift === 'begun') return say(`${name} was begun and not finished`, adviceOnBegun(node));
  if (drift === 'part way')
    return say(
      `${problem?.message}`,
      `bring it up with the old files first: gomisql -p ${folderOfOldFiles(node)} deploy`,
    );
  if (drift === 'dirty') return say(`${problem?.message}`, 'finish or undo it by hand, and then correct that table');
  if (drift === 'changed') {
    const record = states.survey.ledger.hasRun(node) ? 'its receipt' : states.survey.oldEntries.get(node)?.table;
    return say(
      `${fails}, yet ${record} shows that it has run`,
      'if the change is meant, correct the Verify, or record it in a new migration with #Supersedes',
      `only if it is safe to run its whole Deploy a second time: ${repair}`,
    );
  }
  if (drift === 'doubted') {
    return say(
      `the Verify of ${name} would also pass had neither it nor ${listNames(namesOf(node.replaces))} run`,
      `if they have run on this database, ${mark}`,
      `if they have not, run them: gomisql deploy --repair ${[...namesOf(closure([node], 'replaces'))].reverse().join(' ')}`,
    );
  }
  const later = because?.name;
  const isDoubted = [...states.survey.doubted].some((other) => other === because);
  if (isDoubted) return say(`${fails}, and ${later} may or may not have run after it`);
  if (!node.verify) {
    return say(
      `${name} has no receipt, yet ${later}, which comes after it, is deployed`,
      `if it has run on this database, ${mark}`,
      `if it has not, run it: ${repair}`,
    );
  }
  return say(
    `${fails}, yet ${later}, which comes after it, is deployed`,
    `if ${name} has run and ${later} changed this on purpose, add to ${later}: -- #Supersedes: ${name}`,
    `if ${later} is not really deployed, give it a stricter Verify`,
    `if the change was lost, and it is safe to run its whole Deploy again: ${repair}`,
  );
}

/** Where `squash` put the files that this one stands for. */
export function folderOfOldFiles({ file, squashed }: Migration): string {
  return join(dirname(file), decodeField(squashed?.folder[0] ?? ''));
}
