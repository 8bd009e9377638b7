import type { Section } from '../migration/section.ts';
import type { Syntax } from '../migration/syntax/syntax.ts';
import { escapeRegExp } from '../migration/text.ts';
import type { SchemaDialect } from './dialect.ts';
import { type Fact, schemaFacts } from './facts.ts';
import { rowFacts } from './row-facts.ts';
import type { Snapshot } from './scratch.ts';

export type Written = Pick<Section, 'text' | 'codes'>;

export interface Evidence {
  facts: Fact[];
  /** The earlier states in which it holds as well, since nothing tells them from this one. */
  twins: number[];
  /** The first later state in which it no longer holds. */
  until: number;
}

/**
 * What shows that a history has reached `states[at]`: true there, false in every earlier state, and true for as long
 * as possible after. Undefined if the step left no trace. Applications change rows, so those count only `withRows`,
 * or when there is nothing else.
 */
export function chooseEvidence(
  states: Snapshot[],
  at: number,
  deploy: Written,
  dialect: SchemaDialect,
  withRows: boolean,
): Evidence | undefined {
  const now = states[at] as Snapshot;
  const lifetimes = new Map<Fact, number>();
  const until = (fact: Fact): number => {
    let end = lifetimes.get(fact) ?? at + 1;
    while (end < states.length && fact.holds(states[end] as Snapshot)) end++;
    lifetimes.set(fact, end);
    return end;
  };
  const since = (earlier: number, rows: boolean): Fact[] => {
    const then = states[earlier] as Snapshot;
    const schema = schemaFacts(then, now, deploy, dialect);
    const all = rows || schema.length === 0 ? [...schema, ...rowFacts(then, now, deploy.text, dialect.syntax)] : schema;
    return all.sort(
      (a, b) => until(b) - until(a) || Number(b.major) - Number(a.major) || Number(a.absence) - Number(b.absence),
    );
  };

  const turned = since(at - 1, withRows);
  const [best] = turned;
  if (!best) return undefined;
  const facts = turned.filter((fact) => fact === best || (fact.major && until(fact) === until(best)));
  const twins: number[] = [];
  for (let earlier = at - 2; earlier >= 0; earlier--) {
    if (!facts.every((fact) => fact.holds(states[earlier] as Snapshot))) continue;
    const [anchor] = since(earlier, false);
    if (anchor) facts.unshift(anchor);
    else twins.unshift(earlier);
  }
  return { facts, twins, until: Math.min(...facts.map(until)) };
}

export function verifyText(facts: Fact[], deploy: Written, syntax: Syntax): string {
  return unquote([...new Set(facts.map(({ sql }) => sql))].join('\n'), deploy, syntax);
}

/** A name that the user's own SQL never quotes needs no quotes in ours. */
export function unquote(sql: string, { text }: Written, syntax: Syntax): string {
  const mark = escapeRegExp(syntax.identifier('')[0] ?? '');
  return sql.replace(new RegExp(`'[^']*'|${mark}([^${mark}]*)${mark}`, 'g'), (whole, name = '') => {
    const bare = /^[a-z_][a-z0-9_]*$/.test(name) && new RegExp(`\\b${name}\\b`, 'i').test(text);
    return bare && !new RegExp(`["\`'[.]${name}\\b`, 'i').test(text) ? name : whole;
  });
}
