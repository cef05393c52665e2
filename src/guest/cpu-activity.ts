import type { Cpu } from '../../emulator';
import type { Guest } from './guest';

/** Whether the CPU makes no progress, other than as a scheduler that has nothing to run. */
export function isStuck(guest: Guest, cpu: Cpu): boolean {
  if (cpu.activity === 'halted') return !cpu.interruptsEnabled;
  if (cpu.activity !== 'waiting') return false;
  return cpu.userMode || !cpu.interruptsEnabled || Boolean(guest.threadOn(cpu).process);
}

/** Completes "CPU 0 is", for one that has been started. */
export function describeActivity(guest: Guest, cpu: Cpu): string {
  if (cpu.activity === 'running') return 'running';
  if (isStuck(guest, cpu)) {
    const how = cpu.activity === 'halted' ? 'halted' : 'spinning';
    return cpu.interruptsEnabled ? how : `${how} with interrupts off`;
  }
  // Without the process table, an idle scheduler looks like any other loop in the kernel.
  return cpu.activity === 'halted' || guest.processes ? 'idle' : 'idle, or waiting in the kernel';
}
