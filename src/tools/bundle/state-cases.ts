// The table of states, and what is said of each cause, as shell code.
import { shellWord } from '../../core/names.ts';
import { CAUSES, FACTS, RULES } from '../../core/plan/state-table.ts';

/** A `case` with this many lines, and what it does if none fits. */
export function caseFunction(name: string, cases: string[], otherwise: string): string {
  return `${name}() {\n  case $1 in\n${[...cases, `*) ${otherwise}`].map((each) => `    ${each} ;;\n`).join('')}  esac\n}`;
}

/** The same, read only when it is first called: each process that the shell starts costs more, the more code it holds. */
export function lazyCaseFunction(name: string, cases: string[], otherwise: string): string {
  return `${name}() {\n  eval ${shellWord(caseFunction(name, cases, otherwise))}\n  ${name} "$1"\n}`;
}

/** It takes the four facts, with colons between them. */
export function lookUpFunction(): string {
  const cases = RULES.map((rule) => {
    let patterns = [''];
    for (const fact of FACTS)
      patterns = patterns.flatMap((start) =>
        (rule[fact] ?? ['*']).map((value) => (start ? `${start}:${value}` : value)),
      );
    const drift = rule.cause ? ` cause=${shellWord(rule.cause)} work=${CAUSES[rule.cause].work}` : '';
    return `${patterns.join(' | ')}) state=${rule.state}${drift}`;
  });
  return caseFunction('look_up', cases, 'state=unknown');
}

export function describeCauseFunction(): string {
  const say = (text: string, name: string): string => {
    const variables: Record<string, string> = { name, reference: 'plain', why: '' };
    const quoted = shellWord(text).replace(/\{(\w+)\}/g, (_, key: string) => {
      const variable = variables[key] ?? key;
      return variable && `'"$${variable}"'`;
    });
    // The script has these commands itself.
    return quoted.replace(/gomisql ((?:mark|unmark|deploy).*)/, `'"$$self"' $1"$$aim"`).replaceAll(/(?<=")''|^''/g, '');
  };
  const cases = Object.entries(CAUSES).map(([cause, { seen, ways }]) => {
    const lines = [say(seen, 'plain'), ...ways.map((way) => say(`hint: ${way}`, 'typed'))];
    return `${shellWord(cause)}) printf '%s\\n' ${lines.join(' \\\n      ')}`;
  });
  return caseFunction('describe_cause', cases, ':');
}
