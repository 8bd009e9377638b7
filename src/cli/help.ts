import {
  COMMANDS,
  COMMON,
  type CommandName,
  type CommandSpec,
  OPTIONS,
  type OptionName,
  type OptionSpec,
} from './table.ts';

export const TAGLINE = 'SQL migrations with dependencies and no tracking table';
export const EXIT_HELP = '0 done, 1 failed or refused, 2 wrong usage or files, 3 state not known, 128+n signal n.';

export function helpFor(command?: CommandName): string {
  if (!command) return overview();
  const { operands, summary, details, options }: CommandSpec = COMMANDS[command];
  const blocks = [
    `Usage: gomisql ${command} [options] ${operands}`.trimEnd(),
    wrap(`${summary[0]?.toUpperCase()}${summary.slice(1)}. ${details}`),
    ...(options.length > 0 ? [block('Options', options.map(optionRow))] : []),
    'gomisql --help lists the options that all commands take.',
  ];
  return `${blocks.join('\n\n')}\n`;
}

function overview(): string {
  const groups = new Map<string, [string, string][]>();
  for (const [name, { group, operands, summary }] of Object.entries(COMMANDS)) {
    groups.set(group, [...(groups.get(group) ?? []), [`${name} ${operands}`, summary]]);
  }
  const blocks = [
    `gomisql: ${TAGLINE}\n\nUsage: gomisql [options] <command> [name...]`,
    ...[...groups].map(([title, rows]) => block(title, rows)),
    ...Object.entries(COMMON).map(([title, names]) => block(title, names.map(optionRow))),
    `gomisql <command> --help says more.\nExit: ${EXIT_HELP}`,
  ];
  return `${blocks.join('\n\n')}\n`;
}

export function optionRow(name: OptionName): [string, string] {
  const { short, value, help }: OptionSpec = OPTIONS[name];
  return [`${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`, help];
}

function block(title: string, rows: [string, string][]): string {
  return [
    `${title}:`,
    ...rows.map(([left, right]) => `  ${left.padEnd(24)}${left.length > 24 ? `\n${' '.repeat(26)}` : ''} ${right}`),
  ].join('\n');
}

function wrap(text: string): string {
  return text.replace(/(.{1,79})(?: |$)/g, '$1\n').trimEnd();
}
