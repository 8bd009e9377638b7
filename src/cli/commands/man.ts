import { version } from '../../../package.json';
import type { Command } from '../context.ts';
import { deliver } from '../deliver.ts';
import { EXIT_HELP, optionRow, TAGLINE } from '../help.ts';
import { COMMANDS, COMMON, type CommandSpec, EXIT_CODES, OPTIONS, type OptionSpec } from '../table.ts';

const roff = (text: string): string => `\\&${text.replaceAll('\\', '\\e').replaceAll('-', '\\-')}`;
const item = ([term, text]: [string, string]): string => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;

export const man: Command = async (context) => {
  const lines = [
    `.TH GOMISQL 1 "" "gomisql ${version}"`,
    '.SH NAME',
    `gomisql \\- ${TAGLINE}`,
    '.SH SYNOPSIS',
    '\\fBgomisql\\fR [options] <command> [name...]',
    '.SH COMMANDS',
    ...Object.entries<CommandSpec>(COMMANDS).flatMap(([name, { operands, summary, details, options }]) => [
      item([`${name} ${operands}`, `${summary[0]?.toUpperCase()}${summary.slice(1)}. ${details}`]),
      ...(options.length > 0 ? ['.RS', ...options.map(optionRow).map(item), '.RE'] : []),
    ]),
    '.SH OPTIONS',
    ...Object.entries(COMMON).flatMap(([title, names]) => [`.SS ${title}`, ...names.map(optionRow).map(item)]),
    '.SH ENVIRONMENT',
    ...Object.entries<OptionSpec>(OPTIONS).flatMap(([name, { variable }]) =>
      variable ? [item([variable, `stands for --${name}`])] : [],
    ),
    item(['DATABASE_URL', 'stands for --url, if nothing else names a database']),
    '.SH EXIT STATUS',
    roff(EXIT_HELP),
  ];
  deliver(context, `${lines.join('\n')}\n`);
  return EXIT_CODES.done;
};
