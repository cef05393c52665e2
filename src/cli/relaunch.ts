import { addressLimit, CHECK_BOUNDS_FLAG, checksBounds } from '../recording/address-limit';
import { ExitStatus } from './exit-status';

const PASSED_ON = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

async function relaunch(): Promise<void> {
  const { fork } = await import('node:child_process');
  const [, script, ...args] = process.argv;
  const child = fork(script, args, { execArgv: [...process.execArgv, CHECK_BOUNDS_FLAG] });
  for (const name of PASSED_ON) process.on(name, () => child.kill(name));
  child.on('error', (error) => {
    console.error(
      `xv6-workbench: Node could not be started again for "ulimit -v": ${error.message}`,
    );
    process.exit(ExitStatus.usage);
  });
  child.on('exit', (status, signal) => {
    if (!signal) process.exit(status ?? undefined);
    process.removeAllListeners(signal).kill(process.pid, signal);
  });
}

/** A parent that is killed outright, as at a grader's time limit, can pass nothing on. */
function endWithParent(): void {
  process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  process.channel?.unref();
}

/** Where address space is limited, hands the command to a Node that needs little. True if it did. */
export function relaunchIfLimited(): boolean {
  if (addressLimit() === undefined) return false;
  if (checksBounds()) {
    endWithParent();
    return false;
  }
  if (!process.allowedNodeEnvironmentFlags.has(CHECK_BOUNDS_FLAG)) return false;
  void relaunch();
  return true;
}
