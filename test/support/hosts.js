// Starting Node is most of the time of a small command. So commands take turns in processes that stay.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';

const HOST = fileURLToPath(new URL('host.cjs', import.meta.url));
const MARK = `ended-${randomUUID()}-`;
const ENDING = new RegExp(`${MARK}(\\d+)\n$`);
const MOST_IDLE = 3;

const idle = [];

/** A promise of `{code, out, err}` that also has what it has `printed` so far. */
export function runInHost(script, command) {
  const host = idle.pop() ?? startHost(script);
  const printed = { out: '', err: '' };
  const done = new Promise((resolve) => {
    const finish = (code) => {
      for (const stream of [host.stdout, host.stderr]) stream.removeAllListeners('data');
      host.off('close', died);
      resolve({ code, out: printed.out.replace(ENDING, ''), err: printed.err.replace(ENDING, '') });
    };
    const died = (code, signal) => finish(code ?? signal);
    const listen = (name) => (chunk) => {
      printed[name] += chunk;
      const [out, err] = [printed.out, printed.err].map((text) => ENDING.exec(text.slice(-100)));
      if (!out || !err) return;
      finish(Number(out[1]));
      if (idle.length < MOST_IDLE) idle.push(host);
      else host.disconnect();
    };
    host.stdout.on('data', listen('out'));
    host.stderr.on('data', listen('err'));
    host.once('close', died).send(command);
  });
  return Object.assign(done, { printed });
}

/** It ends when this process does, since its channel then closes. */
function startHost(script) {
  // Each command makes its functions anew, so optimizing them does not pay.
  const host = spawn(process.execPath, ['--no-opt', HOST, script, MARK], {
    env: {},
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  for (const stream of [host.stdout, host.stderr]) stream.setEncoding('utf8');
  return host;
}
