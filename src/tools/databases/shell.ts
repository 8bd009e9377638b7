import type { AnsweredVerify } from '../../core/client/driver.ts';
import { shellWord } from '../../core/names.ts';

/** What a bundle needs beyond the other roles. Strings are input for the client unless they say otherwise. */
export interface ShellDriver {
  /** Shell code that replaces the process with the client, `$backend`, given the user's arguments as its own. */
  start: string;
  /** Shell code that runs once, after `$tmp/args` is written. `$1` is not empty if the database may come into being. */
  prepare?: string;
  /** The names of the variables by which its client finds a database. */
  variables?: string;
  /** Shell functions for the other shell code here to call. */
  functions?: string;
  /** Makes a client that reads a plain script stop at the first error. */
  strict: string;
  /** Makes such a client read UTF-8, whatever its locale. */
  encoding?: string;
  /** Where only an option makes the client go on after an error: that option, and input that prints a text on stderr. */
  forgiving?: { option: string; complain(text: string): string };
  /** Its client is kept after a Verify has made it lenient for good, and is then sent one statement at a time. */
  isStepwise?: boolean;
  /** Sent first. Prints why this connection will not do, or nothing. */
  screen(assumesEscaping: boolean): string;
  /** Extended regular expressions for a line of stderr: an error; one that fails a Verify; and exceptions to that. */
  error: string;
  fails: string;
  unless: string;
  /** Basic regular expressions for what stands around the number of a line in an error, and goes with it. */
  line: [before: string, after: string];
  /** Shell code that sets `$url` to the URL of the database, and exports the variables that lead a client there. */
  findUrl: string;
  /** One for an error that needs a hint, and that hint. */
  hint?: [pattern: string, text: string];
  /** One for a lost connection, and one for a wait that ran into the lock timeout. */
  lost: string;
  lockTimedOut?: string;
  /** One for a line that the client prints only because of us, and one for a message of the server. */
  noise?: string;
  notice?: string;
  /** Shell code that runs with a connection, before `lock`. */
  beforeLock?: string;
  /** Shell code that prints SQL. One takes the lock and prints 1 or t; the other joins it and prints 1 or joined. */
  lock: string;
  join?: string;
  /** Clears what a section left in the session, inside its transaction. */
  tidy(init: string): string;
  /** Shell commands, of which one succeeds if missing privileges could explain this verdict, and says why in `$row`. */
  blindSpots?(verify: AnsweredVerify): string[];
}

/** printf starts no process, but a shell that lacks it as a builtin could not pass it more. */
const LONGEST_ARGUMENT = 20_000;

/**
 * Shell code that prints this text as it is. Some shells garble a line that starts like the end of its
 * here-document, so the end starts with a character that no line does.
 */
export function printing(text: string): string {
  const mark = [...'@%^+~,'].find((each) => !text.startsWith(each) && !text.includes(`\n${each}`));
  if (!text) return ':';
  if (text.length > LONGEST_ARGUMENT && mark && !text.includes('\r'))
    return `is_gathering || cat <<'${mark}END'\n${text.replace(/\n?$/, '\n')}${mark}END`;
  return `say ${shellWord(text.replace(/\n$/, ''))}`;
}

/** A JavaScript pattern without lookarounds, for `grep -E`. */
export function extended({ source }: RegExp): string {
  return source.replaceAll('(?:', '(').replace(/^\^/, '');
}
