export interface OptionSpec {
  short?: string;
  /** The placeholder of its value. Absent for a switch. */
  value?: string;
  variable?: string;
  repeats?: boolean;
  help: string;
}

export const OPTIONS = {
  path: { short: 'p', value: 'DIR', variable: 'GOMISQL_PATH', help: 'migrations folder (./migrations/)' },
  url: { short: 'u', value: 'URL', variable: 'GOMISQL_URL', help: 'postgres://..., mysql://... or sqlite:path' },
  backend: {
    short: 'b',
    value: 'CLIENT',
    variable: 'GOMISQL_BACKEND',
    help: 'mysql (default), psql, sqlite3, or a command that reads SQL',
  },
  args: {
    short: 'a',
    value: 'ARGS',
    variable: 'GOMISQL_ARGS',
    repeats: true,
    help: 'arguments for the client, as shell words',
  },
  dialect: { value: 'NAME', help: 'what a wrapped client speaks: postgres, mysql or sqlite' },
  init: { value: 'SQL', help: 'run this at the start of every connection' },
  comments: { value: 'keep|end', help: 'what a column-0 comment does in files that do not say' },
  isolate: { help: 'start a client for each section' },
  timeout: { value: 'SECONDS', help: 'limit for one section' },
  'lock-timeout': { value: 'SECONDS', help: 'limit for waiting on a locked table' },
  'lock-wait': { value: 'SECONDS', help: 'limit for waiting on another run (300)' },
  json: { help: 'print the result as JSON' },
  format: {
    value: 'NAME',
    variable: 'GOMISQL_FORMAT',
    help: "classic (the shell script's lines), or github for check",
  },
  quiet: { short: 'q', help: 'print only what was asked for, warnings and errors' },
  debug: { short: 'd', variable: 'GOMISQL_DEBUG', help: 'show all SQL, output and timings on stderr' },
  yes: { short: 'y', help: 'do not ask' },
  help: { short: 'h', help: 'show help' },
  version: { help: 'show the version' },

  check: { help: 'exit 1 unless everything is deployed' },
  why: { help: 'give the reason for each state' },
  'dry-run': { short: 'n', help: 'show the plan and its SQL, and change nothing' },
  step: { value: 'N', help: 'only the first N migrations of the plan' },
  repair: { help: 'run drifted migrations again' },
  atomic: { help: 'the whole plan in one transaction' },
  jobs: { value: 'N', help: 'deploy up to N independent migrations at once' },
  cascade: { help: 'also revert what depends on them' },
  all: { help: 'every migration' },
  scratch: { value: 'URL', variable: 'GOMISQL_SCRATCH', help: 'make scratch databases on this server' },
  static: { help: 'files and graph only, without a database' },
  strict: { help: 'make warnings errors' },
  write: { help: 'add what is missing to the file' },
  live: { help: 'read the database itself' },
  data: { help: 'include rows' },
  output: { short: 'o', value: 'FILE', help: 'write to this file' },
  exclude: { value: 'PATTERN', repeats: true, help: 'leave out these objects, tables or schemas (* and ?)' },
} satisfies Record<string, OptionSpec>;

export type OptionName = keyof typeof OPTIONS;

/** The options that every command takes. */
export const COMMON: Record<string, OptionName[]> = {
  Database: ['url', 'backend', 'args', 'dialect', 'init'],
  Files: ['path', 'comments'],
  Limits: ['timeout', 'lock-timeout', 'lock-wait', 'isolate'],
  Output: ['json', 'format', 'quiet', 'debug', 'yes', 'help', 'version'],
};

export interface CommandSpec {
  group: string;
  operands: string;
  /** How many operands it takes, at least and at most. */
  arity: [number, number];
  summary: string;
  details: string;
  options: OptionName[];
}

const ANY = Number.POSITIVE_INFINITY;

export const COMMANDS = {
  list: {
    group: 'Every day',
    operands: '',
    arity: [0, 0],
    summary: 'show the state of each migration',
    details:
      'Runs every Verify and changes nothing. The states are deployed, superseded, pending, drifted, unknown and invalid.',
    options: ['check', 'why'],
  },
  create: {
    group: 'Every day',
    operands: '<name>',
    arity: [1, 1],
    summary: 'write a new migration from a template',
    details: 'The template holds Verify recipes for the dialect. It never overwrites a file.',
    options: [],
  },
  deploy: {
    group: 'Every day',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'deploy those and their dependencies, or all',
    details: 'At a terminal it shows the plan and asks; elsewhere it goes ahead.',
    options: ['dry-run', 'step', 'repair', 'atomic', 'jobs'],
  },
  revert: {
    group: 'Every day',
    operands: '<name...>',
    arity: [0, ANY],
    summary: 'revert migrations',
    details:
      'If deployed migrations depend on them, it asks at a terminal and refuses elsewhere. --step N alone reverts the last N.',
    options: ['dry-run', 'cascade', 'all', 'step'],
  },
  redo: {
    group: 'Every day',
    operands: '<name...>',
    arity: [1, ANY],
    summary: 'revert migrations and deploy them again',
    details: 'Both halves run under one lock.',
    options: ['dry-run', 'cascade'],
  },
  verify: {
    group: 'Every day',
    operands: '<name...>',
    arity: [1, ANY],
    summary: "run Verify sections and show the client's own words",
    details: 'Exits 1 if one fails, and 3 if one gives no verdict.',
    options: [],
  },
  check: {
    group: 'Before production',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'prove Deploy, Verify, Revert and dependencies',
    details: 'Replays the folder in a scratch database, and never writes to the target. Exits 1 on an error.',
    options: ['static', 'strict', 'scratch'],
  },
  suggest: {
    group: 'Before production',
    operands: '<name>',
    arity: [1, 1],
    summary: 'write the Verify and Revert for a Deploy',
    details: 'What it proposes is proven in a scratch database. Exits 1 if the Deploy leaves no trace.',
    options: ['write', 'scratch'],
  },
  schema: {
    group: 'Before production',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'print the schema that the migrations produce',
    details: 'The same SQL on every run.',
    options: ['data', 'live', 'output', 'scratch'],
  },
  diff: {
    group: 'Before production',
    operands: '',
    arity: [0, 0],
    summary: 'show what was changed by hand',
    details: 'Compares the database with what its deployed migrations produce. Exits 1 if they differ.',
    options: ['exclude', 'scratch'],
  },
} satisfies Record<string, CommandSpec>;

export type CommandName = keyof typeof COMMANDS;

export const ALIASES: Record<string, CommandName> = { status: 'list' };

export const EXIT_CODES = { done: 0, failed: 1, usage: 2, unknown: 3 } as const;
