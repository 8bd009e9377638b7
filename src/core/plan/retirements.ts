import { withoutParts } from '../project/parts.ts';
import type { Section } from '../project/section.ts';
import type { Node } from './graph.ts';
import type { Claim } from './ledger.ts';

/** The parts of Verifys that later migrations have retired, and what is left to ask. */
export class Retirements {
  private readonly claims = new Map<Node, Claim[]>();
  private readonly left = new Map<Node, Section | undefined>();

  get size(): number {
    return [...this.claims.values()].reduce((sum, claims) => sum + claims.length, 0);
  }

  add(claim: Claim): void {
    const known = this.claims.get(claim.old) ?? [];
    if (known.some(({ part, by }) => part === claim.part && by === claim.by)) return;
    this.claims.set(claim.old, [...known, claim]);
    if (claim.part && !known.some(({ part }) => part === claim.part)) this.left.delete(claim.old);
  }

  /** Once it is deployed. */
  apply(by: Node): void {
    for (const retired of by.retires) this.add({ ...retired, by });
  }

  /** Once it is reverted. */
  withdraw(by: Node): void {
    for (const [old, claims] of this.claims) {
      if (!claims.some((claim) => claim.by === by)) continue;
      this.claims.set(
        old,
        claims.filter((claim) => claim.by !== by),
      );
      this.left.delete(old);
    }
  }

  /** Undefined if it has none, or all of it is retired. */
  verifyOf(node: Node): Section | undefined {
    const parts = this.claims.get(node)?.flatMap(({ part }) => part ?? []) ?? [];
    if (!node.verify || parts.length === 0) return node.verify;
    if (!this.left.has(node)) this.left.set(node, withoutParts(node.verify, parts));
    return this.left.get(node);
  }

  /** The migration after which nothing of this one's Verify counts. */
  superseder(node: Node): Claim['by'] | undefined {
    const claims = this.claims.get(node) ?? [];
    const whole = claims.find(({ part }) => !part);
    return (whole ?? (node.verify && !this.verifyOf(node) ? claims.at(-1) : undefined))?.by;
  }
}
