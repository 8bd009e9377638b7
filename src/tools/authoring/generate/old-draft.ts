// Finds the generated files that may be written anew.
import { type Graph, type Node, namesOf } from '../../../core/plan/graph.ts';
import type { Branches } from '../../../core/project/git.ts';
import { readText } from '../../../core/project/load.ts';
import type { Notes } from '../notes.ts';

export interface OldDraft {
  name: string;
  /** `<name>-1`, `<name>-2` and so on, and last `<name>`. */
  parts: Node[];
  losses: string[];
  /** Why it must stay as it is. */
  obstacle?: string;
}

/** Without a name, the last one that was generated and is still there. */
export function findOldDraft(graph: Graph, notes: Notes, branches: Branches, given?: string): OldDraft | undefined {
  const name = given ?? notes.stored.generated.findLast(({ draft }) => graph.byName.has(draft))?.draft;
  const last = graph.byName.get(name ?? '');
  if (!name || !last) return undefined;
  const earlier: Node[] = [];
  for (let number = 1; graph.byName.has(`${name}-${number}`); number++)
    earlier.push(graph.byName.get(`${name}-${number}`) as Node);
  const isKnown = notes.stored.generated.some(({ draft }) => draft === name);
  const noteOf = ({ file }: Node): { draft: string; losses: string[] } | undefined => notes.generatedAs(readText(file));
  const isOfAnother = (node: Node): boolean => (noteOf(node)?.draft ?? name) !== name;
  const parts = last.needs.includes(earlier.at(-1) as Node) && !earlier.some(isOfAnother) ? [...earlier, last] : [last];

  const dependents = parts.flatMap(({ neededBy }) => neededBy).filter((node) => !parts.includes(node) && !node.always);
  const obstacles = [
    parts.some(({ file }) => branches.isReleased(file)) && 'it is on the main branch',
    isKnown && !parts.every(noteOf) && 'it was edited by hand',
    !isKnown && !parts.every(holdsOnlySchema) && 'it holds more than the schema shows',
    dependents.length > 0 && `${namesOf(dependents)[0]} depends on it`,
  ];
  return { name, parts, losses: noteOf(last)?.losses ?? [], obstacle: obstacles.find(Boolean) || undefined };
}

/** For a file that was written on another machine, or by hand. */
function holdsOnlySchema({ deploy, given, expect, always, squashed, origin, file }: Node): boolean {
  if (!deploy || given || expect || always || squashed || origin || deploy.batch || deploy.program) return false;
  const hasComment = /--(?!\s*#)|\/\*/.test(readText(file));
  return !hasComment && deploy.statements.every((statement) => statement.changesSchema && !statement.has('USING'));
}
