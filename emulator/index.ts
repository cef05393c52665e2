import { type Machine, type MachineOptions, MAX_CPUS } from './machine';
import { Pc } from './pc';

export * from './machine';

export function createMachine(options: MachineOptions): Machine {
  if (!Number.isInteger(options.cpus) || options.cpus < 1 || options.cpus > MAX_CPUS) {
    throw new RangeError(`A machine has 1 to ${MAX_CPUS} CPUs, not ${options.cpus}.`);
  }
  return new Pc(options);
}
