// Runs the built script for one command after another, each time from its top and so with fresh state.
const { readFileSync } = require('node:fs');
const { compileFunction } = require('node:vm');

const [, , filename, mark] = process.argv;
const script = compileFunction(`//${readFileSync(filename, 'utf8')}`, ['require', '__filename'], { filename });

process.on('message', ({ args, cwd, env }) => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  process.argv = [process.execPath, filename, ...args];
  // A command has ended when Node would exit, so one that leaves a handle open still hangs.
  process.channel.unref();
  process.once('beforeExit', finish);
  script(require, filename);
});

function finish() {
  process.channel.ref();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error');
    stream.write(`${mark}${process.exitCode}\n`);
  }
}
