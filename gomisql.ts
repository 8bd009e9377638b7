import { version } from './package.json';
import { parseArguments } from './src/cli/arguments.ts';
import { Interruption, reportError } from './src/cli/exit.ts';
import { helpFor } from './src/cli/help.ts';
import { EXIT_CODES } from './src/cli/table.ts';
import { Terminal } from './src/cli/terminal.ts';

async function main(argv: string[]): Promise<number> {
  const terminal = new Terminal();
  const interruption = new Interruption();
  let code: number = EXIT_CODES.done;
  try {
    const parsed = parseArguments(argv);
    const { command, flags } = parsed;
    if (flags.has('version')) terminal.onlyLine(`gomisql ${version}`);
    else if (flags.has('help')) terminal.result(helpFor(command));
    else if (command) {
      const { dispatch } = await import('./src/cli/dispatch.ts');
      code = await dispatch(command, parsed, terminal, interruption.signal);
    } else {
      terminal.note(helpFor());
      code = EXIT_CODES.usage;
    }
  } catch (error) {
    code = reportError(error, terminal, argv.includes('--json'));
  }
  return interruption.exitCode ?? code;
}

// If the event loop ever ran dry before the command finished, that must not look like success.
process.exitCode = EXIT_CODES.unknown;
main(process.argv.slice(2)).then((code) => {
  process.exitCode = code;
});
