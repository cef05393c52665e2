/** One command in a freshly booted guest, timed from the start of the emulator's process. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withQemu } from '../test/support/qemu';
import { type Finished, runCli } from './cli-process';

const TIME_LIMIT_SECONDS = 900;

export function runInOurs(
  images: string,
  command: string,
  cpus: number,
  flags: readonly string[] = [],
): Promise<Finished> {
  const limit = ['--timeout', `${TIME_LIMIT_SECONDS}`];
  return runCli([
    'run',
    images,
    '--no-build',
    '--cpus',
    `${cpus}`,
    ...limit,
    ...flags,
    '-c',
    command,
  ]);
}

export function runInQemu(images: string, command: string): Promise<Finished> {
  return withQemu({ disks: [join(images, 'xv6.img'), join(images, 'fs.img')] }, async (qemu) => {
    // The clock starts here, once the disks have been copied and QEMU has been spawned.
    const start = performance.now();
    await qemu.waitForPrompt();
    const output = await qemu.command(command, TIME_LIMIT_SECONDS * 1000);
    return { seconds: (performance.now() - start) / 1000, output, peakBytes: peakOf(qemu.pid) };
  });
}

/** NaN on systems without Linux's /proc. */
function peakOf(pid: number | undefined): number {
  const status = `/proc/${pid}/status`;
  if (!existsSync(status)) return NaN;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, 'latin1'))?.[1]) * 1024;
}

/** The line that says what the workload computed. Throws if there is none. */
export function resultOf({ output }: Finished): string {
  const result = /^result \d+$|ALL TESTS PASSED/im.exec(output);
  if (!result) throw new Error(`The workload printed no result:\n${output.slice(-500)}`);
  return result[0];
}
