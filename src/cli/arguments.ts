import minimist from 'minimist';
import { usageError } from '../core/errors.ts';
import { didYouMean } from '../core/names.ts';
import {
  ALIASES,
  COMMANDS,
  COMMON,
  type CommandName,
  type CommandSpec,
  OPTIONS,
  type OptionName,
  type OptionSpec,
} from './table.ts';

export interface Arguments {
  command?: CommandName;
  operands: string[];
  /** Every value given for each option; a switch has an empty one. */
  flags: Map<OptionName, string[]>;
}

const SPECS = new Map<string, OptionSpec>(Object.entries(OPTIONS));

export function parseArguments(argv: string[]): Arguments {
  const { _: words, ...given } = minimist(spellOut(argv), { string: ['_', ...SPECS.keys()] });
  const flags = new Map(Object.entries(given).map(([name, value]) => [name as OptionName, [value].flat() as string[]]));
  if (words[0] === 'help') {
    words.shift();
    flags.set('help', ['']);
  }
  const [word, ...operands] = words;
  if (word === undefined) return { operands, flags };
  const command = findCommand(word);
  if (!flags.has('help') && !flags.has('version')) checkFit(command, operands, flags);
  return { command, operands, flags };
}

/**
 * Rewrites each option as `--name=value`. Left to itself, minimist would not take `-a "-d app"` for an option and its
 * value, nor read `-bsqlite3` as getopts does.
 */
function spellOut(argv: string[]): string[] {
  const options: string[] = [];
  const words: string[] = [];
  const rest = [...argv];
  const take = (name: string, shown: string, attached?: string): void => {
    const takesValue = SPECS.get(name)?.value !== undefined;
    if (!takesValue && attached !== undefined) throw usageError(`${shown} takes no value`);
    const value = takesValue ? (attached ?? rest.shift()) : 'on';
    if (value === undefined) throw usageError(`${shown} needs a value`);
    options.push(`--${name}=${value}`);
  };
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === '--') words.push(...rest.splice(0));
    else if (word.startsWith('--')) {
      const [, name = '', value] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      if (!SPECS.has(name)) throw unknownOption(`--${name}`);
      take(name, `--${name}`, value);
    } else if (/^-./s.test(word)) {
      for (let at = 1; at < word.length; at++) {
        const [name, spec] = [...SPECS].find(([, { short }]) => short === word[at]) ?? [];
        if (!name) throw unknownOption(`-${word[at]}`);
        take(name, `-${word[at]}`, (spec?.value && word.slice(at + 1)) || undefined);
        if (spec?.value) break;
      }
    } else words.push(word);
  }
  return [...options, '--', ...words];
}

function unknownOption(shown: string): Error {
  const near =
    shown.length > 2
      ? didYouMean(
          shown,
          [...SPECS.keys()].map((name) => `--${name}`),
        )
      : undefined;
  return usageError(
    `unknown option ${shown}`,
    near ?? 'gomisql --help lists the options; options for the client go in -a "..."',
  );
}

function findCommand(word: string): CommandName {
  if (Object.hasOwn(COMMANDS, word)) return word as CommandName;
  if (Object.hasOwn(ALIASES, word)) return ALIASES[word] as CommandName;
  const near = didYouMean(word, [...Object.keys(COMMANDS), ...Object.keys(ALIASES)]);
  throw usageError(`unknown command ${word}`, near ?? 'gomisql --help lists the commands');
}

function checkFit(command: CommandName, operands: string[], flags: Arguments['flags']): void {
  const { arity, options, operands: shape }: CommandSpec = COMMANDS[command];
  const hint = `usage: gomisql ${command} ${shape}`.trimEnd();
  const common = Object.values(COMMON).flat();
  for (const name of flags.keys()) {
    if (!common.includes(name) && !options.includes(name))
      throw usageError(`${command} does not take --${name}`, `see gomisql ${command} --help`);
  }
  if (operands.length < arity[0]) throw usageError(`${command} needs ${shape}`, hint);
  const extra = operands[arity[1]];
  if (extra !== undefined)
    throw usageError(`${command} does not take ${extra}`, /^\w+=/.test(extra) ? `write --set ${extra}` : hint);
}
