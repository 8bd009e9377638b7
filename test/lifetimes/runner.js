// Runs a command on a release, through the library or through the release's bundle.
import { execFileSync } from 'node:child_process';
import { start } from '../support/gomisql.js';

export const optionsFor = (release, url) => ({
  url,
  migrations: Object.fromEntries(release.map(({ name, text }) => [name, text])),
});

/** Each gives the names that were deployed, all that was said, and whether it failed. */
export async function viaLibrary({ library, url, init }, release, command, options) {
  let said = '';
  const onEvent = ({ problem }) => {
    said += problem ? `${problem.message}\n` : '';
  };
  try {
    const { deployed = [] } = await library[command]({ ...optionsFor(release, url), init, ...options, onEvent });
    return { deployed, said };
  } catch (error) {
    if (error.name !== 'GomisqlError') throw error;
    const details = [error, ...error.problems].map(({ message, hint }) => `${message}\n${hint ?? ''}`);
    return { deployed: error.deployed, said: said + details.join('\n'), failed: true };
  }
}

export async function viaBundle({ script, db, path, init }, command, { names = [], repair } = {}) {
  execFileSync(
    process.execPath,
    [script, '-b', db.kind, '-p', '.', ...(init ? ['--init', init] : []), 'bundle', '-qo', 'migrate.sh'],
    {
      cwd: path,
      env: {},
    },
  );
  const args = ['migrate.sh', '-a', db.args.join(' '), command, ...(repair ? ['--repair'] : []), ...names];
  const { code, out, err } = await start('dash', args, { cwd: path });
  return { deployed: Array.from(out.matchAll(/^deployed (.*)/gm), ([, name]) => name), said: err, failed: code !== 0 };
}
