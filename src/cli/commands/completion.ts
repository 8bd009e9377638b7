import { genericSyntax } from '../../core/databases/generic/syntax.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { usageError } from '../../core/errors.ts';
import type { Command } from '../context.ts';
import { COMMANDS, COMMON, type CommandSpec, EXIT_CODES, OPTIONS, type OptionSpec } from '../table.ts';

const commands = Object.entries<CommandSpec>(COMMANDS);
const options = Object.entries<OptionSpec>(OPTIONS);
const spellings = ([name, { short }]: [string, OptionSpec]): string[] => [`--${name}`, ...(short ? [`-${short}`] : [])];
const withValue = options.filter(([, { value }]) => value).flatMap(spellings);
const takeNames = commands
  .filter(([, { operands }]) => operands.includes('name') && operands !== '<name>')
  .map(([name]) => name)
  .concat('suggest');
const common = Object.values(COMMON)
  .flat()
  .map((name) => `--${name}`)
  .join(' ');
const FOLDERS = '-p|--path|--config|-e|--env';

/** What bash and zsh share: sets `choices`, and `named` if migration names fit, from the words before the cursor. */
const SCAN = `  local word previous= command= choices named= files=
  local -a folders
  for word in "\${before[@]}"; do
    case $previous in
      ${FOLDERS}) folders+=("$previous" "$word") ;;
      ${withValue.join('|')}) ;;
      *) case $word in -*) ;; *) command=\${command:-$word} ;; esac ;;
    esac
    previous=$word
  done
  case $command:$current in
${commands.map(([name, spec]) => `    ${name}:-*) choices='${[...spec.options.map((each) => `--${each}`), common].join(' ')}' ;;`).join('\n')}
    :-*) choices='${common}' ;;
    :*) choices='${commands.map(([name]) => name).join(' ')}' ;;
${commands
  .filter(([, { operands }]) => operands.includes('|'))
  .map(([name, { operands }]) => `    ${name}:*) choices='${operands.replaceAll('|', ' ')}' ;;`)
  .join('\n')}
    ${takeNames.map((name) => `${name}:*`).join('|')}) named=1 ;;
    *) files=1 ;;
  esac
  case $previous in ${withValue.join('|')}) choices= named= files=1 ;; esac`;

const SCRIPTS: Record<string, string> = {
  bash: `_gomisql() {
  local current=\${COMP_WORDS[COMP_CWORD]} name
  local -a before=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
${SCAN}
  COMPREPLY=($(compgen -W "$choices" -- "$current"))
  [ -z "$files" ] || compopt -o default
  [ -n "$named" ] || return 0
  while IFS= read -r name; do
    printf -v name %q "$name"
    [[ $name != "$current"* ]] || COMPREPLY+=("$name")
  done < <("$1" "\${folders[@]}" completion names 2>/dev/null)
}
complete -F _gomisql gomisql`,
  zsh: `_gomisql() {
  local current=$words[CURRENT]
  local -a before=("\${(@)words[2,CURRENT-1]}")
${SCAN}
  compadd -- \${=choices}
  [[ -z $files ]] || _files
  [[ -z $named ]] || compadd -- \${(f)"$($words[1] $folders completion names 2>/dev/null)"}
}
compdef _gomisql gomisql`,
  fish: [
    `function __gomisql_names
  set -l words (commandline -opc)
  set -l folders
  for at in (seq 2 (count $words))
    contains -- $words[(math $at - 1)] ${FOLDERS.replaceAll('|', ' ')}; and set -a folders $words[(math $at - 1)] $words[$at]
  end
  $words[1] $folders completion names 2>/dev/null
end`,
    `complete -c gomisql -f -n '__fish_seen_subcommand_from ${takeNames.join(' ')}' -a '(__gomisql_names)'`,
    ...commands.flatMap(([name, { summary, operands }]) => [
      `complete -c gomisql -f -n 'not __fish_seen_subcommand_from ${commands.map(([each]) => each).join(' ')}' -a ${name} -d ${fishString(summary)}`,
      ...(operands.includes('|')
        ? [`complete -c gomisql -f -n '__fish_seen_subcommand_from ${name}' -a '${operands.replaceAll('|', ' ')}'`]
        : []),
    ]),
    ...options.map(
      ([name, { short, value, help }]) =>
        `complete -c gomisql -l ${name}${short ? ` -s ${short}` : ''}${value ? ' -r' : ''} -d ${fishString(help)}`,
    ),
  ].join('\n'),
};

function fishString(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** The scripts get the names from `completion names`, which touches no database. */
export const completion: Command = async ({ options: given, operands: [shell = ''], terminal }) => {
  const text =
    shell === 'names'
      ? [...loadGraph(given, genericSyntax).byName.keys()].join('\n')
      : Object.hasOwn(SCRIPTS, shell) && SCRIPTS[shell];
  if (text === false) throw usageError(`there is no completion for ${shell}`, 'use bash, zsh or fish');
  if (text) terminal.result(text);
  return EXIT_CODES.done;
};
