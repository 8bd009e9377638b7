/** What a shell script needs of a dialect, beyond its `Dialect`. Strings are input for the client unless they say otherwise. */
export interface ShellDialect {
  /** Shell code that replaces the process with the client, given the user's arguments as its own. */
  start: string;
  /** Shell code that runs once, after `$tmp/args` is written. `$1` is not empty if the database may come into being. */
  prepare?: string;
  /** Makes a client that reads a plain script stop at the first error. */
  strict: string;
  /** Sent first. Prints why this connection will not do, or nothing. */
  screen(assumesEscaping: boolean): string;
  /** Extended regular expressions for a line of stderr: an error; one that fails a Verify; and exceptions to that. */
  error: string;
  fails: string;
  unless: string;
  /** One for a lost connection. */
  lost: string;
  /** Shell code that prints SQL, which takes or joins the lock and then prints 1 or t. */
  lock: string;
  join: string;
  /** Clears what a section left in the session, inside its transaction. */
  tidy(init: string): string;
  /** Prints something if missing privileges could explain why this Verify fails. */
  blindSpot?(verify: string): string | undefined;
}

export function shellWord(text: string): string {
  return /^[\w./:=@-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

/**
 * Shell code that prints this text as it is. Some shells garble a line that starts like the end of its
 * here-document, so the end starts with a character that no line does.
 */
export function printing(text: string): string {
  const mark = [...'@%^+~,'].find((each) => !text.startsWith(each) && !text.includes(`\n${each}`));
  if (!text) return ':';
  if (mark && !text.includes('\r')) return `cat <<'${mark}END'\n${text.replace(/\n?$/, '\n')}${mark}END`;
  return `# shellcheck disable=SC1003,SC2016\nprintf '%s\\n' ${shellWord(text)}`;
}

/** A JavaScript pattern without lookarounds, for `grep -E`. */
export function extended({ source }: RegExp): string {
  return source.replaceAll('(?:', '(').replace(/^\^/, '');
}
