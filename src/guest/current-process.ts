/** The values that depend on which thread asks: `$proc`, `$pid`, and per-CPU variables. */

import type { Address } from '../../emulator';
import {
  constantOf,
  EvaluationError,
  inMemory,
  pointerTo,
  type PerCpuVariable,
  type Value,
} from '../symbols';
import type { Guest } from './guest';
import type { Thread } from './threads';

/** 0 for none. Undefined if the kernel's structures do not say. */
export function processAddress(guest: Guest, { process, cpu }: Thread): Address | undefined {
  if (guest.processes) return process?.address ?? 0;
  return cpu && guest.perCpu?.processType && guest.perCpu.processOn(cpu);
}

export function processPointer(guest: Guest, thread: Thread): Value {
  const type = guest.processes?.layout.processes.element ?? guest.perCpu?.processType;
  const address = processAddress(guest, thread);
  if (!type || address === undefined) {
    throw new EvaluationError(
      `This kernel's current process is not known: ${guest.whyUnrecognised}.`,
    );
  }
  return {
    ...constantOf(pointerTo(type, guest.architecture.wordBytes), address),
    zeroMeans: 'no process',
  };
}

/** The variable as the thread's kernel code sees it, or will when it next runs. */
export function perCpuValue(guest: Guest, thread: Thread, variable: PerCpuVariable): Value {
  const { offset, type } = variable;
  const cpu = thread.cpu ?? thread.schedulerOf;
  if (!cpu) {
    if (guest.perCpu?.holdsProcess(offset)) return processPointer(guest, thread);
    throw new EvaluationError('Each CPU has its own, and this process is on no CPU.');
  }
  const loaded = guest.port.perCpuBase(cpu, variable);
  const isKernels = loaded !== undefined && guest.symbols.isKernelAddress(loaded);
  const base = isKernels ? loaded : guest.perCpu?.variablesOf(cpu);
  if (base === undefined) {
    throw new EvaluationError(`${variable.base} does not hold the kernel's segment here.`);
  }
  const zeroMeans = processAddress(guest, thread) === 0 ? 'no process' : undefined;
  return { ...inMemory(type, base + offset), zeroMeans };
}
