// Loaded into the process under test, which then reports its own use of memory and processor:
// on descriptor 3, when it is signalled and as it exits.
const { readFileSync, writeSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

function peakKilobytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  // Linux starts that count at the parent's size.
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'latin1'))[1]);
}

function report() {
  const { userCPUTime, systemCPUTime } = process.resourceUsage();
  const usage = {
    peakBytes: peakKilobytes() * 1024,
    cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
  };
  writeSync(3, `${JSON.stringify(usage)}\n`);
}

if (isMainThread) process.on('SIGUSR2', report).on('exit', report);
