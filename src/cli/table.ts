export interface OptionSpec {
  short?: string;
  /** The placeholder of its value. Absent for a switch. */
  value?: string;
  variable?: string;
  help: string;
}

export const OPTIONS = {
  path: {
    short: 'p',
    value: 'DIR',
    variable: 'GOMISQL_PATH',
    help: 'migrations folder (./migrations/); for several, NAME=DIR each',
  },
  url: {
    short: 'u',
    value: 'URL',
    variable: 'GOMISQL_URL',
    help: 'such as postgres://..., mysql://... or sqlite:path',
  },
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
    help: 'arguments for the client, as shell words',
  },
  dialect: { value: 'NAME', help: 'what a wrapped client speaks, such as postgres' },
  init: { value: 'SQL', help: 'run this at the start of every connection' },
  set: { value: 'NAME=VALUE', help: `a value for :'name' and :"name"` },
  comments: { value: 'keep|end', help: 'what a column-0 comment does in files that do not say' },
  env: { short: 'e', value: 'NAME', variable: 'GOMISQL_ENV', help: 'an environment of the config file' },
  config: { value: 'FILE', variable: 'GOMISQL_CONFIG', help: 'config file (gomisql.toml, here or above)' },
  'env-file': { value: 'FILE', help: 'read variables from this file' },
  isolate: { help: 'start a client for each section' },
  timeout: { value: 'SECONDS', help: 'limit for each answer: to a section, or to connecting' },
  'lock-timeout': { value: 'SECONDS', help: 'limit for waiting on a locked table' },
  'lock-wait': { value: 'SECONDS', help: 'limit for waiting on another run (300)' },
  json: { help: 'print the result as JSON' },
  format: {
    value: 'NAME',
    variable: 'GOMISQL_FORMAT',
    help: 'text, json or classic; check and graph have more',
  },
  quiet: { short: 'q', help: 'print only what was asked for, warnings and errors' },
  debug: { short: 'd', variable: 'GOMISQL_DEBUG', help: 'show all SQL, output and timings on stderr' },
  yes: { short: 'y', help: 'do not ask' },
  help: { short: 'h', help: 'show help' },
  version: { help: 'show the version' },

  check: { help: 'exit 1 unless all is up to date' },
  why: { help: 'give the reason for each state' },
  'dry-run': { short: 'n', help: 'show the plan and its SQL, and change nothing' },
  step: { value: 'N', help: 'only the first N of the plan' },
  repair: { help: 'run drifted migrations again; name those with #Once' },
  resume: { help: 'go on with a Deploy that stopped half way' },
  preflight: { help: 'say what the plan would meet in the database, and change nothing' },
  retries: { value: 'N', help: 'with --lock-timeout, try a statement again up to N times' },
  pause: { value: 'SECONDS', help: 'wait between the ranges of a #Batch' },
  log: { value: 'FILE', help: 'append a JSON line for each change to this file' },
  atomic: { help: 'the whole plan in one transaction' },
  jobs: { value: 'N', help: 'deploy up to N independent migrations at once' },
  cascade: { help: 'also revert what depends on them' },
  all: { help: 'every migration' },
  to: { value: 'NAME', help: 'all but this migration and its dependencies' },
  amend: { help: 'write the draft anew, in place of a second one' },
  watch: { help: 'do so again after each save' },
  scratch: { value: 'URL', variable: 'GOMISQL_SCRATCH', help: 'make scratch databases on this server' },
  from: { value: 'SOURCE', help: 'the wanted schema (schema.sql), or the tool to import from' },
  rename: { value: 'OLD=NEW', help: 'a table or column is renamed, as in users.email=mail' },
  'allow-drop': { help: 'tables, columns and values may be lost' },
  force: { help: 'go ahead in a protected environment' },
  wait: { help: 'first wait until the database answers' },
  sql: { help: 'print the plan as SQL for a client, and change nothing' },
  targets: { value: 'FILE', help: 'run on each URL in this file' },
  parallel: { value: 'N', help: 'this many targets at a time (4)' },
  canary: { value: 'N', help: 'the first N targets go first; a failure stops the rest' },
  'cluster-node': { value: 'NAME', help: 'the one Galera node through which all runs go' },
  routines: { value: 'DIR', help: 'folder of routines (./routines/)' },
  static: { help: 'files and graph only, without a database' },
  since: { value: 'REF', help: 'only the files that are new since this git ref' },
  strict: { help: 'make warnings errors' },
  write: { help: 'add what is missing to the file' },
  live: { help: 'read the database itself' },
  data: { help: 'include rows' },
  output: { short: 'o', value: 'FILE', help: 'write to this file' },
  exclude: { value: 'PATTERN', help: 'leave out these objects, tables, schemas or files (* and ?)' },
  table: { value: 'NAME', help: "only this table or view, or the old tool's table to import from" },
  schema: { value: 'NAME', help: 'only this schema; may be repeated' },
  'from-migrations': { help: 'read what the migrations produce, in a scratch database' },
  'version-column': { value: 'NAME', help: 'make an update or delete of a stale row fail' },
  null: { value: 'NAME', help: 'give this variable NULL' },
  list: { value: 'NAME=JSON', help: "give a JSON array to IN (:'name')" },
  csv: { help: 'print the rows as CSV' },
} satisfies Record<string, OptionSpec>;

export type OptionName = keyof typeof OPTIONS;

/** The options that every command takes. */
export const COMMON: Record<string, OptionName[]> = {
  Database: ['url', 'backend', 'args', 'dialect', 'init'],
  Config: ['env', 'config', 'env-file'],
  Files: ['path', 'set', 'comments'],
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
  /** Its own values of `--format`. */
  formats?: string[];
  /** What it takes from a config file, if less than all: of the connection only the dialect, or none of it, or nothing. */
  needs?: 'dialect' | 'none' | 'nothing';
}

const ANY = Number.POSITIVE_INFINITY;
const FLEET: OptionName[] = ['targets', 'parallel', 'canary'];

export const COMMANDS = {
  init: {
    group: 'Every day',
    operands: '',
    arity: [0, 0],
    summary: 'write gomisql.toml and the folder',
    details: 'It takes over -u, -b and -p, but no password, and never overwrites.',
    options: [],
    needs: 'nothing',
  },
  dev: {
    group: 'Every day',
    operands: '[name]',
    arity: [0, 1],
    summary: 'make the migrations and your database follow schema.sql',
    details:
      'It writes the draft of that name, and rewrites it after the next edit. It completes files that have only a Deploy, takes back what the files no longer have, and deploys. It asks before it loses data, and -y agrees. It refuses a protected environment.',
    options: ['watch', 'from', 'rename', 'allow-drop', 'exclude', 'scratch'],
  },
  check: {
    group: 'Every day',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'prove Deploy, Verify, Revert and dependencies',
    details:
      'Replays the folder in a scratch database, and never writes to the target. Exits 1 on an error. --since also proves the upgrade from that ref. --format github prints annotations.',
    formats: ['github'],
    options: ['since', 'static', 'strict', 'scratch'],
  },
  deploy: {
    group: 'Every day',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'deploy those and their dependencies, or all',
    details:
      'At a terminal it offers to complete a file that has only a Deploy, shows the plan and asks; elsewhere it goes ahead.',
    options: [
      'dry-run',
      'step',
      'sql',
      'preflight',
      'resume',
      'repair',
      'retries',
      'pause',
      'log',
      'atomic',
      'jobs',
      'wait',
      ...FLEET,
      'cluster-node',
    ],
  },
  list: {
    group: 'Every day',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'show the state of each migration',
    details:
      'Runs every Verify and changes nothing. With names it shows those and their dependencies, and with --check -q only what is wrong. The states are deployed, superseded, pending, drifted, running, unknown, invalid and always.',
    options: ['check', 'why', ...FLEET],
  },
  generate: {
    group: 'Writing migrations',
    operands: '<name>',
    arity: [0, 1],
    summary: 'write the migration that leads to schema.sql',
    details:
      'It is proven in a scratch database first. Before it loses data it asks at a terminal, and refuses elsewhere. --check needs no name, and writes nothing. --amend rewrites that draft, or the last one, unless it is on the main branch.',
    options: ['from', 'amend', 'check', 'dry-run', 'rename', 'allow-drop', 'exclude', 'scratch'],
  },
  create: {
    group: 'Writing migrations',
    operands: '<name>',
    arity: [1, 1],
    summary: 'write a new migration from a template',
    details: 'The template holds Verify recipes for the dialect. It never overwrites a file.',
    needs: 'dialect',
    options: [],
  },
  suggest: {
    group: 'Writing migrations',
    operands: '[name]',
    arity: [0, 1],
    summary: 'write the Verify, Revert and markers for a Deploy',
    details:
      'What it proposes is proven in a scratch database. It adds #Once where a Verify is not enough, and #Supersedes for what the Deploy takes away. Without a name it takes every file that lacks something.',
    options: ['write', 'scratch'],
  },
  pull: {
    group: 'Writing migrations',
    operands: '[name]',
    arity: [0, 1],
    summary: 'write a migration for what only the database has',
    details:
      'It adopts an existing database, or captures a hotfix. It changes none of your tables. It also writes schema.sql, or keeps it true; for that alone it needs no name.',
    options: ['from', 'dry-run', 'rename', 'allow-drop', 'exclude', 'scratch'],
  },
  import: {
    group: 'Writing migrations',
    operands: '<folder>',
    arity: [1, 1],
    summary: "convert another tool's migrations",
    details:
      'Writes into the migrations folder, which must be new or empty, and gives each a proven Verify or a receipt. Exits 1 if something is left for a person to finish.',
    options: ['from', 'table', 'exclude', 'scratch'],
  },
  squash: {
    group: 'Writing migrations',
    operands: '<name>',
    arity: [0, 1],
    summary: 'replace a migration and all before it with one file',
    details:
      'The new file is proven to give the same schema and rows. The old files move to a subfolder, and those that named them are updated. --all takes every migration, and the name of the last.',
    options: ['all', 'dry-run', 'scratch'],
  },
  schema: {
    group: 'Writing migrations',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'print the schema that the migrations produce',
    details: 'The same SQL on every run.',
    options: ['data', 'live', 'output', 'scratch'],
  },
  graph: {
    group: 'Writing migrations',
    operands: '[name...]',
    arity: [0, ANY],
    summary: 'draw the dependencies',
    details:
      'As a tree, or with --format mermaid or dot; with names, only those and their dependencies. States are shown if a database is named.',
    options: [],
    formats: ['mermaid', 'dot'],
  },
  revert: {
    group: 'Looking after a database',
    operands: '<name...>',
    arity: [0, ANY],
    summary: 'revert migrations',
    details:
      'If deployed migrations depend on them, it asks at a terminal and refuses elsewhere. To take back a release, name the one before it with --since. --step N alone reverts the N that ran last, if dependencies or receipts show which those are.',
    options: ['dry-run', 'cascade', 'since', 'to', 'all', 'step', 'force', 'retries', 'log', ...FLEET, 'cluster-node'],
  },
  redo: {
    group: 'Looking after a database',
    operands: '<name...>',
    arity: [1, ANY],
    summary: 'revert migrations and deploy them again',
    details: 'Both halves run under one lock.',
    options: ['dry-run', 'cascade', 'force', 'retries', 'pause', 'log', 'cluster-node'],
  },
  diff: {
    group: 'Looking after a database',
    operands: '',
    arity: [0, 0],
    summary: 'show what was changed by hand',
    details: 'Compares the database with what its deployed migrations produce. Exits 1 if they differ.',
    options: ['exclude', 'scratch', ...FLEET],
  },
  verify: {
    group: 'Looking after a database',
    operands: '<name...>',
    arity: [1, ANY],
    summary: "run Verify sections and show the client's own words",
    details: 'Exits 1 if one fails, and 3 if one gives no verdict.',
    options: [],
  },
  mark: {
    group: 'Looking after a database',
    operands: '<name...>',
    arity: [1, ANY],
    summary: 'say that a migration has run, and run nothing',
    details:
      'It writes the receipt of a #Once file, or removes the note of one that is partly applied. For work that was done or finished by hand, and to accept an edit of a deployed file. Its Verify, if it has one, must pass. With --step N it only says that N statements of a begun Deploy are done, for deploy --resume.',
    options: ['dry-run', 'step', 'log', ...FLEET, 'cluster-node'],
  },
  unmark: {
    group: 'Looking after a database',
    operands: '<name...>',
    arity: [1, ANY],
    summary: 'remove a receipt or a note, and run nothing',
    details: 'The next deploy then runs that Deploy again. A receipt whose file is gone is named by its word.',
    options: ['dry-run', 'force', 'log', ...FLEET, 'cluster-node'],
  },
  db: {
    group: 'Looking after a database',
    operands: 'reset|create|drop|wait|clean',
    arity: [1, 1],
    summary: 'make the database anew, or wait for its server',
    details:
      "reset drops, creates, deploys and loads the config's seed files; it asks, or needs -y, and so does drop. wait gives up after --timeout seconds, or 60. clean removes the copies of histories that are kept for speed, and scratch databases that were left.",
    options: ['force', 'scratch'],
  },
  types: {
    group: 'For applications',
    operands: '',
    arity: [0, 0],
    summary: 'print TypeScript for tables and views',
    details:
      'A row type for each, and an insert type for each table. With --check it compares with the file of -o, and writes nothing.',
    options: ['output', 'check', 'table', 'schema', 'from-migrations', 'scratch'],
  },
  routines: {
    group: 'For applications',
    operands: '',
    arity: [0, 0],
    summary: 'print select, insert, update and delete routines',
    details: 'They go by the primary key of each table. -o never overwrites.',
    options: ['output', 'table', 'schema', 'version-column', 'from-migrations', 'scratch'],
  },
  run: {
    group: 'For applications',
    operands: '[routine]',
    arity: [0, 1],
    summary: 'run a routine, or list them',
    details:
      'A routine is SQL under a line "-- name: NAME" in routines/*.sql. It runs in one transaction, with values from --set.',
    options: ['csv', 'null', 'list', 'routines'],
  },
  bundle: {
    group: 'Shipping',
    operands: '',
    arity: [0, 0],
    summary: 'write a shell script that needs no Node',
    details:
      'It holds the migrations and offers list, deploy and revert. It takes only the dialect from the connection.',
    options: ['output'],
    needs: 'dialect',
  },
  embed: {
    group: 'Shipping',
    operands: '',
    arity: [0, 0],
    summary: 'write the migrations as a JavaScript module',
    details: "Give its default export to the library's migrations option.",
    options: ['output'],
    needs: 'dialect',
  },
  completion: {
    group: 'Shipping',
    operands: 'bash|zsh|fish',
    arity: [1, 1],
    summary: 'print a completion script',
    details: 'It completes commands, options and the names of migrations.',
    options: [],
    needs: 'none',
  },
  man: {
    group: 'Shipping',
    operands: '',
    arity: [0, 0],
    summary: 'print the manual page',
    details: 'Read it with: gomisql man | man -l -',
    options: ['output'],
    needs: 'nothing',
  },
} satisfies Record<string, CommandSpec>;

export type CommandName = keyof typeof COMMANDS;

export const ALIASES: Record<string, CommandName> = { status: 'list' };

export const EXIT_CODES = { done: 0, failed: 1, usage: 2, unknown: 3 } as const;
