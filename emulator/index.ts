import {
  DEFAULT_RAM_MEGABYTES,
  type Machine,
  type MachineOptions,
  MAX_CPUS,
  MAX_RAM_MEGABYTES,
  MEGABYTE,
  MIN_RAM_MEGABYTES,
} from './machine';
import { Pc } from './x86/pc';

export * from './machine';

function requireCount(count: number, least: number, most: number, what: string): void {
  if (Number.isInteger(count) && count >= least && count <= most) return;
  throw new RangeError(`A machine has ${least} to ${most} ${what}, not ${count}.`);
}

export function createMachine(options: MachineOptions): Machine {
  const { cpus, ramMegabytes = DEFAULT_RAM_MEGABYTES } = options;
  requireCount(cpus, 1, MAX_CPUS, 'CPUs');
  requireCount(ramMegabytes, MIN_RAM_MEGABYTES, MAX_RAM_MEGABYTES, 'MB of RAM');
  return new Pc(options, ramMegabytes * MEGABYTE);
}
