import { readFileSync } from 'node:fs';
import { withQemu } from '../../support/qemu';

/** As in our machine, an instruction is a nanosecond and the date is fixed. */
const VIRTUAL_TIME = ['-icount', 'shift=0,sleep=off', '-rtc', 'clock=vm,base=2025-01-01T00:00:00'];

/** Runs until the guest powers off. Returns its serial output, and its last disk as it left it. */
export function runInQemu(
  disks: readonly Uint8Array[],
  cpus = 1,
): Promise<{ output: string; disk: Uint8Array }> {
  // Counting instructions makes QEMU's CPUs share a thread, where a spin lock takes an age.
  return withQemu(
    { disks, cpus, extraArguments: cpus === 1 ? VIRTUAL_TIME : [] },
    async (qemu) => ({
      output: await qemu.waitForExit(),
      disk: new Uint8Array(readFileSync(qemu.diskPaths[disks.length - 1])),
    }),
  );
}
