import type { Cpu } from '../../emulator';
import type { Process } from './process-table';

/** A process, or a CPU's scheduler, as it is at one moment. */
export interface Thread {
  /** The same for as long as the thread lives. */
  readonly id: number;
  /** The CPU that is executing it. */
  readonly cpu?: Cpu;
  readonly process?: Process;
  /** For a scheduler: the CPU that it belongs to, even while that runs a process. */
  readonly schedulerOf?: Cpu;
}

const FIRST_PROCESS_THREAD = 100;

export function threadIdOfPid(pid: number): number {
  return FIRST_PROCESS_THREAD + (pid & 0x3fffffff);
}

export function threadIdOfCpu(index: number): number {
  return index + 1;
}

export function describeProcess({ name, pid }: Process): string {
  return `${name || 'unnamed'} (pid ${pid})`;
}

/** As in `ls (pid 3)` or `CPU 0`. */
export function describeThread({ process, schedulerOf }: Thread): string {
  return process ? describeProcess(process) : `CPU ${schedulerOf?.index}`;
}
