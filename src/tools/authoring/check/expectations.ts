// A test with rows: #Given puts them in before the Deploy, and #Expect is asked after it.

import type { Options } from '../../../core/engine/options.ts';
import type { Problem } from '../../../core/errors.ts';
import type { Runnable } from '../../../core/plan/graph.ts';
import type { SectionKind } from '../../../core/project/markers.ts';
import { parseScript } from '../../../core/project/script.ts';
import type { Section } from '../../../core/project/section.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { type Finding, fault } from './finding.ts';

/** In a database of its own, so that no other migration meets those rows. */
export async function unmetExpectations(
  factory: ScratchFactory,
  earlier: Runnable[],
  node: Runnable,
  { variables }: Options,
): Promise<Finding[]> {
  if (!node.given && !node.expect) return [];
  const filled = (section: Section | undefined, kind: SectionKind): Section | undefined =>
    section &&
    parseScript(node.file, '\n'.repeat(section.line - 1) + section.text, factory.driver.syntax, variables, kind);
  const [given, expect] = [filled(node.given, 'Deploy'), filled(node.expect, 'Verify')];
  const finding = (what: string, problem: Problem, hint: string): Finding[] => [
    fault('expect-fails', node, { ...problem, message: `${what}: ${problem.message}`, hint }),
  ];

  const scratch = await factory.create(earlier);
  try {
    for (const section of [given, expect]) if (section) await scratch.guard(section);
    const refusal = given && (await scratch.run(given));
    if (refusal) return finding('its Given fails', refusal, 'it runs before the Deploy, on the schema of that time');
    const failure = await scratch.run(node.deploy);
    if (failure) return finding('its Deploy fails on the given rows', failure, 'correct the Deploy');
    const [verdict] = await scratch.verify(expect ? [expect] : []);
    if (!verdict || verdict.result === 'passes') return [];
    const what = verdict.result === 'fails' ? 'its Expect fails' : 'its Expect gives no verdict';
    return finding(what, verdict.problem, 'make the Deploy and the Expect agree');
  } finally {
    await factory.discard(scratch);
  }
}
