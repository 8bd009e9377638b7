// The program of a #Program file: `node run-sql.cjs SQL [script]`. A child sends the SQL, after that script if it exists.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');

const [input, script = ''] = process.argv.slice(2);
const address = process.env.DATABASE_URL;

function mysql() {
  const { username, hostname, port, pathname, searchParams } = new URL(address);
  const place = searchParams.has('socket')
    ? [`--socket=${searchParams.get('socket')}`]
    : [`-h${hostname}`, `-P${port}`];
  const tls = ['--loose-skip-ssl', '--loose-ssl-mode=DISABLED', '--loose-get-server-public-key'];
  const login = [`-u${username}`, `--password=${username === 'root' ? '' : 'pw'}`];
  return ['mysql', ['--no-defaults', ...tls, ...place, ...login, pathname.slice(1)]];
}

const file = address.replace(/^\w+:/, '');
const client = {
  postgres: () => ['psql', ['-Xq', '-v', 'ON_ERROR_STOP=1', address]],
  mysql,
  sqlite: () => ['sqlite3', ['-bail', '-cmd', '.timeout 5000', file]],
  duckdb: () => ['duckdb', ['-bail', file]],
}[/^(?:postgres|mysql|sqlite|duckdb)/.exec(address)[0]]();

if (existsSync(script)) spawnSync('sh', [script], { stdio: 'inherit' });
process.exit(spawnSync(...client, { input, stdio: ['pipe', 'ignore', 'inherit'] }).status ?? 1);
