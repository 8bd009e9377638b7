// The tables of a statement that changes rows, and whether they are joined.
import { Cursor, type Name } from './cursor.ts';
import { nameIn, phraseAt, type Token } from './tokens.ts';

/** A table that a statement names. */
export interface Source {
  name: string;
  alias: string;
  at: number;
  isTarget: boolean;
}

export function sourcesIn(tokens: Token[]): Source[] {
  const clauses: string[] = [];
  return tokens.flatMap(({ key, depth }, at) => {
    const isSource = /^(?:UPDATE|FROM|JOIN|USING)$/.test(key) || phraseAt(tokens, at - 1, 'MERGE INTO');
    const goesOn = key === ',' && /^(?:UPDATE|FROM|JOIN|USING|ON)$/.test(clauses[depth] ?? '');
    if (isSource || /^(?:SELECT|SET|WHERE|ON|ORDER|GROUP|RETURNING)$/.test(key)) clauses[depth] = key;
    if ((!isSource && !goesOn) || phraseAt(tokens, at - 1, 'DISTINCT|FOR|DO|KEY|THEN')) return [];
    const cursor = new Cursor(tokens, at + 1).skip('ONLY|IGNORE|LOW_PRIORITY', 'OR REPLACE|IGNORE|ABORT');
    const { name } = cursor.name();
    const isTarget = key === 'UPDATE' || key === 'INTO' || phraseAt(tokens, at - 1, 'DELETE FROM');
    const alias = cursor.sees('SET|WHERE|JOIN|LEFT|INNER|CROSS|USING|ON|FORCE|USE') ? '' : cursor.skip('AS').word();
    return name ? { name, alias: alias || name, at, isTarget } : [];
  });
}

/** The tables that a column at this place may be of: those of the nearest query that has one of that name. */
export function ownersOf({ qualifier }: Name, place: number, sources: Source[], tokens: Token[]): Source[] {
  const depthOf = ({ at }: Source): number => tokens[at]?.depth ?? 0;
  const inSight = sources.filter(
    ({ alias, at }) => (!qualifier || alias === qualifier) && at < place && encloses(tokens, at, place),
  );
  return inSight.filter((source) => depthOf(source) === Math.max(...inSight.map(depthOf)));
}

/** Whether some column is held against another, or against a query. If one is named, it must be that. */
export function isJoined(tokens: Token[], column?: string): boolean {
  const isColumn = (at: number): boolean => /^(?!\d|true$|false$)./.test(nameIn(tokens[at]));
  let isInCondition = false;
  return tokens.some(({ key }, at) => {
    if (/^(?:SET|WHERE|ON)$/.test(key)) isInCondition = key !== 'SET';
    if (key === 'USING' && phraseAt(tokens, at + 1, '(')) return !column || nameIn(tokens[at + 2]) === column;
    const isEqual = key === '=' && isColumn(at + 1);
    if (!isInCondition || !isColumn(at - 1) || !(isEqual || phraseAt(tokens, at, 'IN|ANY ( SELECT'))) return false;
    const sides = [nameIn(tokens[at - 1]), isEqual ? new Cursor(tokens, at + 1).name().name : ''];
    return !column || sides.includes(column);
  });
}

/** Whether no parenthesis that is open at `start` closes before `place`. */
function encloses(tokens: Token[], start: number, place: number): boolean {
  return tokens.slice(start, place).every(({ depth }) => depth >= (tokens[start]?.depth ?? 0));
}
