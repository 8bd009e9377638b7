// Preloaded, to report the process's own CPU time and peak memory without its clients'.
const { readFileSync, writeSync } = require('node:fs');

process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  const kilobytes = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  writeSync(2, `\n${JSON.stringify({ cpu: (user + system) / 1e6, megabytes: kilobytes / 1024 })}`);
});
