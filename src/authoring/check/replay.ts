import { compareCatalogs, describeTraits, outermost } from '../../catalog/compare.ts';
import { labelOf } from '../../catalog/names.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import type { ScratchFactory } from '../../catalog/scratch-factory.ts';
import { LEAVE_ALONE } from '../../engine/failures.ts';
import { listNames } from '../../names.ts';
import type { Runnable } from '../../plan/graph.ts';
import { closure, type Graph, type Node } from '../../plan/graph.ts';
import type { Verdict } from '../../plan/states.ts';
import type { Section } from '../../project/section.ts';
import { Dependencies, likelyCreators } from './dependencies.ts';
import { type Details, type Finding, fault, markerOf } from './finding.ts';
import { warningsOf } from './warnings.ts';

/** Takes migrations through Deploy, Revert and Deploy again, one after another, in a scratch database. */
export class Replay {
  private readonly applied: Runnable[] = [];
  /** Those whose Verify passes and should go on passing. */
  private passing: Runnable[] = [];
  private readonly dependencies: Dependencies;
  /** Absent after a fault that left the database in a state of no use. */
  private current?: { scratch: Scratch; state: Snapshot };

  constructor(
    private readonly factory: ScratchFactory,
    private readonly graph: Graph,
  ) {
    this.dependencies = new Dependencies(factory, graph);
  }

  /** Whether all that it depends on could be deployed. */
  canRun(node: Node): boolean {
    return [...closure(node.needs, 'needs')].every((need) => !need.verify || this.applied.includes(need as Runnable));
  }

  async examine(node: Runnable): Promise<Finding[]> {
    const { scratch, state: before } = await this.resume();
    const findings: Finding[] = [];
    const [early] = await scratch.verify([node.verify]);
    if (early?.result === 'passes') {
      const message = 'its Verify passes before its Deploy, so the Deploy would never run';
      findings.push(
        fault('verify-passes-early', node, {
          ...markerOf(node.verify),
          message,
          hint: 'make it test what the Deploy changes',
        }),
      );
    }
    const problem = await scratch.run(node.deploy);
    if (problem) {
      await this.abandon();
      const missing = await this.dependencies.explain(node, problem, likelyCreators(this.graph, node, problem));
      return [
        ...findings,
        missing ??
          fault('deploy-fails', node, {
            ...problem,
            hint: problem.hint ?? 'correct the Deploy',
            message: `its Deploy fails: ${problem.message}`,
          }),
      ];
    }
    const after = await scratch.snapshot();
    this.current = { scratch, state: after };
    this.applied.push(node);

    const replaced = closure([node], 'replaces');
    const watched = this.passing.filter((other) => !replaced.has(other));
    const [own, ...verdicts] = await scratch.verify([node, ...watched].map(({ verify }) => verify));
    this.passing = [
      ...watched.filter((_, at) => verdicts[at]?.result === 'passes'),
      ...(own?.result === 'passes' ? [node] : []),
    ];
    const failed = own?.result === 'passes' ? (early?.result === 'unknown' ? early : undefined) : own;
    if (failed) {
      const message = `its Verify ${failed.result === 'fails' ? 'fails after its Deploy' : 'gives no verdict'}: ${failed.problem.message}`;
      findings.push(
        fault('verify-fails', node, { ...failed.problem, message, hint: 'make the Verify and the Deploy agree' }),
      );
    } else findings.push(...(await this.dependencies.hidden(node)));
    findings.push(...brokenBy(node, watched, verdicts), ...warningsOf(node, before, after, this.factory.driver));
    const changedRows = compareContents(before.contents, after.contents).length > 0;
    this.dependencies.record({ node, changes: compareCatalogs(before.catalog, after.catalog), changedRows });

    const faults = node.revert ? await this.roundTrip(node, node.revert, before, early) : [];
    if (faults.length > 0) await this.abandon();
    return [...findings, ...faults.map((details) => fault('revert-incomplete', node, details))];
  }

  /** An `#Always` file must work again after it has run. */
  async repeat(node: Node): Promise<Finding[]> {
    const { scratch } = await this.resume();
    for (const when of ['', ' the second time']) {
      const problem = node.deploy && (await scratch.run(node.deploy));
      if (problem)
        return [
          fault('deploy-fails', node, {
            ...problem,
            message: `its Deploy fails${when}: ${problem.message}`,
            hint: 'it must work on every deploy',
          }),
        ];
    }
    if (node.always === 'first') return [];
    const watched = this.passing;
    const verdicts = await scratch.verify(watched.map(({ verify }) => verify));
    this.passing = watched.filter((_, at) => verdicts[at]?.result === 'passes');
    return brokenBy(node, watched, verdicts);
  }

  private async roundTrip(node: Runnable, revert: Section, before: Snapshot, early?: Verdict): Promise<Details[]> {
    const { scratch, state: after } = await this.resume();
    const hint = 'make the Revert undo all of the Deploy';
    const failure = await scratch.run(revert);
    if (failure) return [{ ...failure, message: `its Revert fails: ${failure.message}`, hint }];
    const reverted = await scratch.snapshot();
    const faults: Details[] = outermost(compareCatalogs(before.catalog, reverted.catalog)).map((change) => {
      const object = labelOf(change.object);
      const what =
        change.traits.length > 0
          ? `differs: ${describeTraits(change)}`
          : change.after
            ? 'is still there'
            : 'is missing';
      return { ...markerOf(revert), object, message: `after its Revert, ${object} ${what}`, hint };
    });
    const places = faults.length > 0 ? [] : compareContents(before.contents, reverted.contents, node.ignores);
    for (const object of places) {
      faults.push({
        ...markerOf(revert),
        object,
        message: `its Revert does not restore the rows of ${object}`,
        hint: `${hint}, or excuse it with: -- #Ignore: ${object}`,
      });
    }
    if (faults.length > 0) return faults;
    if (early?.result === 'fails' && (await scratch.verify([node.verify]))[0]?.result === 'passes')
      return [{ ...markerOf(revert), message: 'its Verify still passes after its Revert', hint }];
    const again = await scratch.run(node.deploy);
    if (again) return [{ ...again, message: `after its Revert, its Deploy fails: ${again.message}`, hint }];
    // What was excused is gone, and later migrations may count on it.
    if (node.ignores.length > 0) await this.abandon();
    // The catalog is as it was, but for where tables are stored, which only the hazards look at.
    else
      this.current = {
        scratch,
        state: await scratch.snapshot(this.factory.driver.hazards.blocksWrites ? undefined : after.catalog),
      };
    return [];
  }

  private async resume(): Promise<{ scratch: Scratch; state: Snapshot }> {
    if (this.current) return this.current;
    const scratch = await this.factory.create();
    await scratch.deploy(this.applied);
    this.current = { scratch, state: await scratch.snapshot() };
    return this.current;
  }

  private async abandon(): Promise<void> {
    if (this.current) await this.factory.discard(this.current.scratch);
    this.current = undefined;
  }
}

function brokenBy(node: Node, watched: Runnable[], verdicts: Verdict[]): Finding[] {
  const names = watched.filter((_, at) => verdicts[at]?.result !== 'passes').map(({ name }) => name);
  const first = verdicts.find((verdict) => verdict.result !== 'passes');
  if (!first) return [];
  const message = `it breaks the Verify of ${listNames(names)}: ${first.problem.message}`;
  return [
    fault('breaks-verify', node, {
      line: node.markerLines.Deploy,
      message,
      hint: node.always ? LEAVE_ALONE : `if that is meant, add: -- #Supersedes: ${names.join(' ')}`,
    }),
  ];
}
