// Runs the built script as Node does, but compiled ahead. That is a third of the time of most commands in the tests.
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const filename = join(__dirname, '../../dist/gomisql.cjs');
const code = `(function (require) {//${readFileSync(filename, 'utf8')}\n})`;
const [, , cache, ...args] = process.argv;

if (args[0] === '--write-cache') {
  const { setFlagsFromString } = require('node:v8');
  setFlagsFromString('--no-lazy');
  const script = new Script(code, { filename });
  setFlagsFromString('--lazy');
  writeFileSync(cache, script.createCachedData());
} else {
  process.argv = [process.execPath, filename, ...args];
  new Script(code, { filename, cachedData: readFileSync(cache) }).runInThisContext()(require);
}
