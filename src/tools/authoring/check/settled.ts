// The start of a history that need not be gone through step by step, when only later files are asked about.
import { closure, isRunnable, type Node, type Runnable } from '../../../core/plan/graph.ts';
import { createdWords, wordsOf } from '../../../core/sql/mentions.ts';

/** Every file that is asked about depends on all of these, and its Verify surely fails after each of them. */
export function settledBefore(asked: Set<Node>, order: Runnable[]): Runnable[] {
  const examined = [...asked].filter(isRunnable);
  const pasts = examined.map((node) => closure(node.needs, 'needs'));
  const end = order.findIndex((node) => asked.has(node) || pasts.some((past) => !past.has(node)));
  const settled = end === -1 ? order : order.slice(0, end);
  const known = new Set(settled.flatMap(({ deploy }) => wordsOf(deploy.text)));
  return examined.every((node) => cannotPassYet(node, known)) ? settled : [];
}

/** It asks for something that its own Deploy makes, under a name that no earlier one holds. */
function cannotPassYet({ deploy, verify }: Runnable, known: Set<string>): boolean {
  const news = createdWords(deploy.statements).filter((word) => !known.has(word));
  return !verify || !!verify.parts?.some((part) => part.asksByName && news.some((word) => part.names.includes(word)));
}
