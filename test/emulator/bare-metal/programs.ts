import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bareMetalImage } from './image';

/** Each prints programs/NAME.txt, in both of our engines and, unless it says not, in QEMU. */
export interface Program {
  readonly name: string;
  readonly cpus?: number;
  readonly onQemu?: false;
}

export const PROGRAMS: readonly Program[] = [
  { name: 'faults' },
  { name: 'rings' },
  { name: 'paging' },
  { name: 'address-spaces' },
  { name: 'strings' },
  { name: 'beyond-qemu', onQemu: false },
  { name: 'interrupts' },
  { name: 'timers' },
  { name: 'devices', cpus: 2 },
  { name: 'probing', cpus: 3 },
  { name: 'cpus', cpus: 4 },
  { name: 'waiting', cpus: 2 },
  // QEMU sometimes never sees the other CPU's change of code.
  { name: 'changed-wait', cpus: 2, onQemu: false },
  { name: 'changing-code' },
];

const SPARE_DISK_BYTES = 64 * 1024;

export function disksFor(name: string): Uint8Array[] {
  return [bareMetalImage(name), new Uint8Array(SPARE_DISK_BYTES)];
}

export function expectedOutput(name: string): string {
  return readFileSync(join(__dirname, 'programs', `${name}.txt`), 'latin1');
}
