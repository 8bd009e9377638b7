// Which `#Always: changed` files must run again because of another section. They are safe to repeat, so one is spared
// only if it is known to have nothing to do with that section.

import { effectsOf, isDestructive, runsCode, type Section } from '../project/section.ts';
import { mentions, wordsOf } from '../sql/mentions.ts';
import { alwaysOf, closure, type Graph, type Node } from './graph.ts';

interface Reach {
  names: string[];
  /** It may work on objects that it does not name. */
  isWider: boolean;
  changesRows: boolean;
  /** It alters, renames or drops something, and other objects may follow that one. */
  reshapes: boolean;
}

function reachOf(section: Section): Reach {
  const effects = effectsOf(section);
  const isWider = section.statements.some(({ does }) => {
    if (!('effects' in does)) return false;
    // ON ALL TABLES, or a grant of a role.
    const isNamed = does.effects.some(({ object, table }) => (table ?? object).name && object.name !== 'all');
    return does.removesUnnamed || !isNamed;
  });
  return {
    names: effects.flatMap(({ object, table, newName }) =>
      [table ?? object, object, newName].flatMap((each) => each?.name || []),
    ),
    isWider: isWider || runsCode(section),
    changesRows: section.statements.some(({ kind }) => kind === 'rows'),
    reshapes: effects.some(({ action, type }) => /alter|rename|drop/.test(action) || type === 'column'),
  };
}

export class ChangedFiles {
  private readonly files: (Reach & { node: Node; words: Set<string>; needs: Set<Node> })[];
  private readonly last: Node[];
  private readonly known = new Map<Section, Node[]>();

  constructor(graph: Graph) {
    this.last = alwaysOf(graph, 'last');
    this.files = this.last.flatMap((node) =>
      node.whenChanged && node.deploy
        ? {
            ...reachOf(node.deploy),
            node,
            words: new Set(wordsOf(node.deploy.text)),
            needs: closure(node.needs, 'needs'),
          }
        : [],
    );
  }

  /** Also those that are due because one of them runs. */
  disturbedBy(node: Node, section: Section | undefined): Node[] {
    const found = new Set(section && this.files.length > 0 ? this.nextTo(node, section) : []);
    for (const each of found) for (const next of this.nextTo(each, each.deploy as Section)) found.add(next);
    return [...found];
  }

  private nextTo(node: Node, section: Section): Node[] {
    const known = this.known.get(section);
    if (known) return known;
    const { names, isWider, changesRows, reshapes } = reachOf(section);
    // A file that runs on every deploy is as it was the last time, so only what it takes away is news.
    const isRoutine = !!node.always && !node.whenChanged;
    const isNews = !isRoutine || isDestructive(section);
    const due = this.files.filter((file) => {
      if (this.last.indexOf(file.node) <= this.last.indexOf(node)) return false;
      const meets =
        isWider || file.isWider || (reshapes && !node.always) || ((changesRows || reshapes) && file.changesRows);
      return file.needs.has(node) || (isNews && (meets || names.some((name) => mentions(file.words, name))));
    });
    const nodes = due.map((file) => file.node);
    this.known.set(section, nodes);
    return nodes;
  }
}
