import { type Node, namesOf } from '../../../core/plan/graph.ts';
import type { Catalog } from '../../catalog/model.ts';
import { readDefinitions } from '../../catalog/read.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import type { Scratch } from '../../scratch/scratch.ts';

/** A scratch database that is brought to a point of the history, and made anew only if it cannot go on to there. */
export class Replica {
  private scratch?: Scratch;
  /** Undefined once it holds anything else. */
  private history?: string[];

  constructor(readonly factory: ScratchFactory) {}

  /** A database in which just these have run. */
  async at(nodes: Node[]): Promise<Scratch> {
    const wanted = nodes.filter(({ always }) => always !== 'first');
    const canGoOn = this.scratch && this.history?.every((name, at) => wanted[at]?.name === name);
    const rest = wanted.slice(this.history?.length);
    this.spoil();
    if (this.scratch && canGoOn) await this.scratch.deploy(rest);
    else {
      await this.discard();
      this.scratch = await this.factory.create(wanted);
    }
    this.history = namesOf(wanted);
    return this.scratch;
  }

  /** The same with its definitions, for work that leaves it spoiled. */
  async lend(nodes: Node[]): Promise<{ scratch: Scratch; from: Catalog }> {
    const scratch = await this.at(nodes);
    this.spoil();
    return { scratch, from: await readDefinitions(await scratch.database.session(), scratch.driver) };
  }

  async discard(): Promise<void> {
    if (this.scratch) await this.factory.discard(this.scratch);
    this.scratch = undefined;
  }

  /** To be called before anything else is run in it. */
  spoil(): void {
    this.history = undefined;
  }

  /** It is known to be as these leave it. */
  isAt(nodes: Node[]): void {
    this.history = namesOf(nodes.filter(({ always }) => always !== 'first'));
  }
}
