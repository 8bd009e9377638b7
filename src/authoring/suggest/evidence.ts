import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Snapshot } from '../../catalog/scratch.ts';
import type { Written } from '../../project/section.ts';
import type { Syntax } from '../../sql/syntax.ts';
import { escapeRegExp } from '../../sql/text.ts';
import type { Assertion } from './assertions.ts';
import { schemaAssertions } from './assertions.ts';
import { rowAssertions } from './row-assertions.ts';

export interface Evidence {
  assertions: Assertion[];
  /** The earlier states in which it holds as well, since nothing tells them from this one. */
  twins: number[];
  /** The first later state in which it no longer holds. */
  until: number;
}

/**
 * What shows that a history has reached `states[at]`: true there, false in every earlier state, and true for as long
 * as possible after. Undefined if the step left no trace. Applications change rows, so those count only when
 * there is nothing else.
 */
export function chooseEvidence(
  states: Snapshot[],
  at: number,
  deploy: Written,
  driver: SchemaDriver,
): Evidence | undefined {
  const now = states[at] as Snapshot;
  const lifetimes = new Map<Assertion, number>();
  const until = (assertion: Assertion): number => {
    let end = lifetimes.get(assertion) ?? at + 1;
    while (end < states.length && assertion.holds(states[end] as Snapshot)) end++;
    lifetimes.set(assertion, end);
    return end;
  };
  const since = (earlier: number): Assertion[] => {
    const then = states[earlier] as Snapshot;
    const schema = schemaAssertions(then, now, deploy, driver);
    const all = schema.length === 0 ? rowAssertions(then, now, deploy.text, driver.syntax) : schema;
    return all.sort(
      (a, b) => until(b) - until(a) || Number(b.major) - Number(a.major) || Number(a.absence) - Number(b.absence),
    );
  };

  const turned = since(at - 1);
  const [best] = turned;
  if (!best) return undefined;
  const assertions = turned.filter(
    (assertion) => assertion === best || (assertion.major && until(assertion) === until(best)),
  );
  const twins: number[] = [];
  for (let earlier = at - 2; earlier >= 0; earlier--) {
    if (!assertions.every((assertion) => assertion.holds(states[earlier] as Snapshot))) continue;
    const [anchor] = since(earlier);
    if (anchor) assertions.unshift(anchor);
    else twins.unshift(earlier);
  }
  return { assertions, twins, until: Math.min(...assertions.map(until)) };
}

export function verifyText(assertions: Assertion[], deploy: Written, syntax: Syntax): string {
  return unquote([...new Set(assertions.map(({ sql }) => sql))].join('\n'), deploy, syntax);
}

/** A name that the user's own SQL never quotes needs no quotes in ours. */
export function unquote(sql: string, { text }: Written, syntax: Syntax): string {
  const mark = escapeRegExp(syntax.identifier('')[0] ?? '');
  return sql.replace(new RegExp(`'[^']*'|${mark}([^${mark}]*)${mark}`, 'g'), (whole, name = '') => {
    const bare = /^[a-z_][a-z0-9_]*$/.test(name) && new RegExp(`\\b${name}\\b`, 'i').test(text);
    return bare && !new RegExp(`["\`'[.]${name}\\b`, 'i').test(text) ? name : whole;
  });
}
