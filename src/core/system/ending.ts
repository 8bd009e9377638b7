/** How a process ended. */
export interface Ending {
  /** It ended by itself, with the exit code 0. */
  succeeded: boolean;
  /** Absent if it was killed, or never started. */
  exitCode?: number;
  /** The system's code for why it did not start, such as `ENOENT`. */
  startError?: string;
  timedOut: boolean;
  /** The end of a sentence that starts with the command's name. */
  description: string;
}
