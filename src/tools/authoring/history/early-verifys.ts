import { namesLookedAt } from '../../../core/project/parts.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import type { Change } from '../../catalog/model.ts';
import { ownerOf } from '../../catalog/names.ts';
import type { Scratch } from '../../scratch/scratch.ts';

/** A Verify must fail in every state before its own Deploy. This holds those that are waiting against each state. */
export class EarlyVerifys<Owner> {
  private readonly waiting = new Map<Owner, Section>();
  private readonly byWord = new Map<string, Owner[]>();
  private hasAsked = false;

  add(owner: Owner, verify: Section): void {
    this.waiting.set(owner, verify);
    for (const word of new Set(namesLookedAt(verify))) {
      const owners = this.byWord.get(word) ?? [];
      this.byWord.set(word, owners);
      owners.push(owner);
    }
  }

  /** Its Deploy has run. */
  remove(owner: Owner): void {
    this.waiting.delete(owner);
  }

  /**
   * Those that do not fail in this state. One that passes waits no longer. Given the `words` of the step that led here, only
   * those are asked again that name one of them.
   */
  async notFailing(scratch: Scratch, words?: string[]): Promise<{ owner: Owner; passes: boolean }[]> {
    const named = words && this.hasAsked ? words.flatMap((word) => this.byWord.get(word) ?? []) : this.waiting.keys();
    const owners = [...new Set(named)].filter((owner) => this.waiting.has(owner));
    this.hasAsked = true;
    const verdicts = await scratch.verify(owners.map((owner) => this.waiting.get(owner) as Section));
    return owners.flatMap((owner, at) => {
      const result = verdicts[at]?.result;
      if (result === 'passes') this.remove(owner);
      return result === 'fails' ? [] : { owner, passes: result === 'passes' };
    });
  }
}

/** What a step names or changes. A column goes by its table, since many tables may have one of that name. */
export function wordsOfStep(deploy: Section, changes: Change[]): string[] {
  const changed = changes.flatMap(({ object }) => [ownerOf(object).name, object.kind === 'column' ? '' : object.name]);
  const named = effectsOf(deploy).flatMap(({ type, object, table, newName }) =>
    (type === 'column' ? [table] : [object, table, newName]).map((each) => each?.name ?? ''),
  );
  return [...named, ...changed].flatMap(wordsOf);
}
