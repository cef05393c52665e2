/** The values that depend on which thread asks: `$proc`, `$pid`, and variables behind `%gs`. */

import {
  constantOf,
  EvaluationError,
  inMemory,
  pointerTo,
  type SegmentVariable,
  type Value,
} from '../symbols';
import type { Guest } from './guest';
import type { Thread } from './threads';

/** 0 for none. Undefined if the kernel's structures do not say. */
export function processAddress(guest: Guest, { process, cpu }: Thread): number | undefined {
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
  return { ...constantOf(pointerTo(type), address), zeroMeans: 'no process' };
}

/** The variable as the thread's kernel code sees it, or will when it next runs. */
export function segmentValue(guest: Guest, thread: Thread, variable: SegmentVariable): Value {
  const { segment, offset, type } = variable;
  const cpu = thread.cpu ?? thread.home;
  if (!cpu) {
    if (guest.perCpu?.holdsProcess(offset)) return processPointer(guest, thread);
    throw new EvaluationError('Each CPU has its own, and this process is on no CPU.');
  }
  // In user mode, and on the way from there, the register holds the program's segment.
  const loaded = cpu.privilege === 0 ? cpu.segmentBase(segment) : 0;
  const isKernels = loaded !== 0 && guest.symbols.isKernelAddress(loaded);
  const base = isKernels ? loaded : guest.perCpu?.segmentBase(cpu);
  if (base === undefined) {
    throw new EvaluationError(`%${segment} does not hold the kernel's segment here.`);
  }
  const zeroMeans = processAddress(guest, thread) === 0 ? 'no process' : undefined;
  return { ...inMemory(type, base + offset), zeroMeans };
}
