// A Verify that cannot fail for its own Deploy counts as none.

import { driverNamed } from '../databases/index.ts';
import { forbidRow, type ObjectKind, requireRow } from '../databases/lookups.ts';
import type { Problem } from '../errors.ts';
import { shellWord } from '../names.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { closure } from '../plan/graph.ts';
import { newId } from '../plan/once.ts';
import type { Verdict } from '../plan/survey.ts';
import { effectsOf, problemAt, type Section } from '../project/section.ts';
import { partOf } from '../sql/cursor.ts';
import type { Effect } from '../sql/effect.ts';
import { cannotFail, seemsAbleToFail, selectsOnly } from '../sql/idle-verify.ts';
import type { Original } from '../sql/remade.ts';
import { findsTheOld, lastWordOn } from '../sql/remade.ts';
import type { Syntax } from '../sql/syntax.ts';

export function findIdleVerifys({ order }: Graph, syntax: Syntax): void {
  let tables: Set<string> | undefined;
  const isTable = (name: string): boolean => {
    const effects = (): Effect[] => order.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
    tables ??= new Set(
      effects().flatMap(({ action, type, object }) => (action === 'create' && type === 'table' ? object.name : [])),
    );
    return tables.has(name);
  };
  for (const node of order) {
    const { deploy, verify } = node;
    // Those that `import` and `squash` wrote were proven.
    if (!deploy || !verify || node.origin || node.squashed || node.problems.length > 0) continue;
    if (findsTheOld(deploy, verify.text, syntax, (name) => originalBefore(node, name, order))) {
      const message = '#Verify cannot fail for this Deploy, which would never run: it finds what an earlier file made';
      const hint = `look for something that is new, or remove the Verify and add: -- #Once: ${shellWord(node.name)} ${newId()}`;
      node.idleVerify = problemAt(verify, verify.text.search(/\S/), { message, hint });
      if (!node.once) takeAway(node);
      continue;
    }
    if (seemsAbleToFail(deploy.text, verify.text) || !cannotFail(deploy, verify.text, syntax, isTable)) continue;
    const message = '#Verify cannot fail for this Deploy, which would never run: a query that returns no rows passes';
    node.idleVerify = problemAt(verify, verify.text.search(/\S/), { message, hint: adviceOn(node, deploy, syntax) });
    // One that selects what neither it nor a dependency names may also always fail. Only its verdict tells.
    const earlier = [...closure([node], 'needs')].flatMap((each) => each.deploy?.statements ?? []);
    const words = new Set(earlier.flatMap(({ names }) => names));
    if (!node.once && selectsOnly(verify.text, syntax, (name) => words.has(name))) takeAway(node);
  }
}

function takeAway(node: Node): void {
  node.problems.push(node.idleVerify as Problem);
  node.verify = undefined;
}

/** The object as an earlier file has made it, if no other file has touched it since. */
function originalBefore(node: Node, name: string, order: Node[]): Original | undefined {
  for (const earlier of order.slice(0, order.indexOf(node)).reverse()) {
    const original = earlier.deploy && lastWordOn(name, earlier.deploy);
    if (original) return original === 'changed' ? undefined : original;
  }
  return undefined;
}

/** A pass that would have come anyway is no verdict. With `#Once`, the receipt decides. */
export function unlessIdle({ idleVerify, once }: Node, verdict: Verdict): Verdict {
  return idleVerify && !once && verdict.result === 'passes' ? { result: 'unknown', problem: idleVerify } : verdict;
}

function adviceOn({ name }: Node, deploy: Section, syntax: Syntax): string {
  const lookups = driverNamed(syntax.name)?.lookups;
  const recipes = effectsOf(deploy).flatMap(({ action, type, table, object, newName }) => {
    const kind = (/function|procedure/.test(type) ? 'routine' : type) as ObjectKind;
    const sought = {
      kind,
      schema: partOf(table ?? object, -2),
      table: partOf(table),
      name: partOf(newName ?? object) ?? '',
    };
    const source = sought.name && /create|drop|rename/.test(action) && lookups?.[kind]?.(sought);
    return source ? (action === 'drop' ? forbidRow : requireRow)(source).replace(/(?<!\s)\s*\n\s*/g, ' ') : [];
  });
  const recipe = recipes.at(-1) ?? "SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM ... WHERE ...);";
  const suggest = lookups ? `\nor run: gomisql suggest ${shellWord(name)} --write` : '';
  return `write: ${recipe}${suggest}`;
}
