// Which files of one release another release has too, although it may have renamed or squashed them.
import type { Graph, Node } from './graph.ts';
import { entryFor, hashOf, squashedEntriesOf } from './once.ts';
import type { Entry } from './receipt.ts';

export interface Counterpart {
  node: Node;
  /** `edited` has the same name and another Deploy. `squashed` stands for it among others, and `unsquashed` is one that it stands for. */
  how: 'same' | 'edited' | 'renamed' | 'squashed' | 'unsquashed';
}

/** For each file of `ours`, what `theirs` has in its place. */
export function counterpartsIn(theirs: Graph, ours: Graph): Map<Node, Counterpart> {
  const keyOf = ({ name, hash }: Entry): string => `${name} ${hash ?? ''}`;
  const holders = new Map(theirs.order.flatMap((node) => squashedEntriesOf(node).map((entry) => [keyOf(entry), node])));
  const strangers = theirs.order.filter(({ name, deploy }) => deploy && !ours.byName.has(name));
  const isAlike = (a: Node, b: Node): boolean => hashOf(a) === hashOf(b) && a.once?.id === b.once?.id;

  const counterpartOf = (own: Node): Counterpart | undefined => {
    const namesake = theirs.byName.get(own.name);
    if (namesake && isAlike(namesake, own)) return { node: namesake, how: 'same' };
    const entry = holders.size > 0 ? entryFor(ours, own) : undefined;
    // An older gomisql wrote no hashes.
    const holder = entry && (holders.get(keyOf(entry)) ?? holders.get(keyOf({ ...entry, hash: undefined })));
    if (holder) return { node: holder, how: 'squashed' };
    const held = new Set(squashedEntriesOf(own).map(({ name }) => name));
    const part = held.size > 0 && theirs.order.find((node) => held.has(entryFor(theirs, node).name));
    if (part) return { node: part, how: 'unsquashed' };
    if (namesake) return { node: namesake, how: 'edited' };
    const twin = own.deploy && strangers.find((node) => isAlike(node, own));
    return twin && { node: twin, how: 'renamed' };
  };
  return new Map(
    ours.order.flatMap((own) => {
      const counterpart = counterpartOf(own);
      return counterpart ? [[own, counterpart]] : [];
    }),
  );
}
