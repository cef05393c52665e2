import {
  DEFAULT_RAM_MEGABYTES,
  type MachineOptions,
  MAX_CPUS,
  MAX_RAM_MEGABYTES,
  MEGABYTE,
  MIN_RAM_MEGABYTES,
} from './machine';
import type { X86Machine } from './x86/machine';
import { createPc } from './x86/pc';

export * from './kernel-trace';
export type * from './kernel-checks';
export * from './machine';
export { seedAimedAt } from './run/jitter/sites';
export * from './x86/machine';
export * from './x86/inspect-instruction';
export { MAX_INSTRUCTION_BYTES as X86_MAX_INSTRUCTION_BYTES } from './x86/cpu/decoder';

function requireCount(count: number, least: number, most: number, what: string): void {
  if (Number.isInteger(count) && count >= least && count <= most) return;
  throw new RangeError(`A machine has ${least} to ${most} ${what}, not ${count}.`);
}

export function createMachine(options: MachineOptions): X86Machine {
  const { cpus, ramMegabytes = DEFAULT_RAM_MEGABYTES } = options;
  requireCount(cpus, 1, MAX_CPUS, 'CPUs');
  requireCount(ramMegabytes, MIN_RAM_MEGABYTES, MAX_RAM_MEGABYTES, 'MB of RAM');
  return createPc(options, ramMegabytes * MEGABYTE);
}
