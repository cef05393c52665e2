// Loaded into the process under test, which then reports its own use of memory and processor:
// on descriptor 3, when it is signalled and as it exits.
const { writeSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

function report() {
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const usage = { peakBytes: maxRSS * 1024, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6 };
  writeSync(3, `${JSON.stringify(usage)}\n`);
}

if (isMainThread) process.on('SIGUSR2', report).on('exit', report);
