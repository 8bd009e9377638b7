import { problemAt } from '../client/locate.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import { statementsOf } from '../migration/lex.ts';
import type { Section } from '../migration/section.ts';
import { escapeRegExp } from '../migration/text.ts';
import type { SchemaDialect } from './dialect.ts';

export interface Bounds {
  /** The database that the connection names. */
  home: string;
  /** All that a qualified name could reach. */
  neighbours: string[];
  /** Whether the server is one that the user set aside for this. */
  disposable: boolean;
}

const BEFORE_OBJECT = String.raw`\b(?:FROM|INTO|JOIN|TABLES?|UPDATE|VIEW|EXISTS|TO|TRUNCATE|CALL|TRIGGER|PROCEDURE|FUNCTION|EVENT|SEQUENCE|IGNORE|INSERT|REPLACE)\s*`;

/** Refuses SQL that would touch anything but the scratch database. It guards against mistakes, not against malice. */
export function confine(sections: Section[], dialect: SchemaDialect, bounds: Bounds): void {
  const { outside, serverWide, dynamic } = dialect.confinement;
  const qualified = bounds.neighbours.map((name) => {
    const before = name === bounds.home ? String.raw`(?<![\w$.@])` : BEFORE_OBJECT;
    return new RegExp(`${before}[\`"]?${escapeRegExp(name)}[\`"]?\\s*\\.`, 'i');
  });
  const objection = (code: string): Pick<Problem, 'message' | 'hint'> | undefined => {
    if (outside.test(code)) return { message: 'this would reach outside the scratch database' };
    if (qualified.some((pattern) => pattern.test(code)))
      return {
        message: 'this names a database, so it would reach outside the scratch one',
        hint: 'leave the name of the database out',
      };
    if (bounds.disposable || !serverWide.test(code)) return undefined;
    return {
      message: 'this would change the whole server',
      hint: 'name a server that may be changed with --scratch URL',
    };
  };

  const problems: Problem[] = [];
  for (const section of sections) {
    const runsStrings = section.codes.some((code) => dynamic.test(code));
    for (const { code, start, end } of statementsOf(section.text, dialect.syntax)) {
      const text = section.text.slice(start, end);
      // Only the head of an INSERT is in its code, and under ANSI_QUOTES a string may be a name.
      const whole =
        (/^(?:INSERT|REPLACE)\b/i.test(code) || text.includes('"')) && bounds.neighbours.length > 0
          ? [text.replace(/'(?:[^'\\]|\\.)*'/gs, "''")]
          : [];
      const inner = runsStrings
        ? text.split(/[;']|\$\w*\$|\b(?:BEGIN|THEN|ELSE|LOOP)\b/i).map((part) => part.replace(/--.*/g, '').trim())
        : [];
      const found = [code, ...whole, ...inner].map(objection).find(Boolean);
      if (found) problems.push(problemAt(section, start, found));
    }
  }
  if (problems.length > 0)
    throw new GomisqlError('failed', 'refusing to run this SQL in a scratch database', { problems });
}
