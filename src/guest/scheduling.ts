/** How an xv6 shows what its scheduler does: states, priorities and the count of ticks. */

import type { Cpu, Hooks } from '../../emulator';
import { readUnsigned } from '../arch';
import { type Member, membersOf, resolve, sizeOf } from '../symbols';
import type { Guest } from './guest';
import type { Process, ProcessTable } from './process-table';
import { stackOf } from './stack';
import type { Thread } from './threads';

const STATES: Readonly<Partial<Record<string, 'ready' | 'running' | 'sleeping' | 'exited'>>> = {
  RUNNABLE: 'ready',
  RUNNING: 'running',
  SLEEPING: 'sleeping',
  ZOMBIE: 'exited',
  UNUSED: 'exited',
  EMBRYO: 'exited',
};
/** The functions that make a process. */
const CREATORS = ['fork', 'userinit'];
const TICKS_BYTES = 4;

/** `exited` is any slot with no live process. Undefined for a fork's own state, like NEG_RUNNABLE. */
export function schedulingStateOf(process: Process): (typeof STATES)[string] {
  return STATES[process.state];
}

/** The member of `struct proc` that students have added for a priority, going by its name. */
export function findPriority({ layout }: ProcessTable): (Member & { name: string }) | undefined {
  const numbers = membersOf(layout.processes.element).filter(({ type }) =>
    ['integer', 'enum'].includes(resolve(type).kind),
  );
  return [/^prio(rity)?$/i, /prio/i].flatMap((rule) => numbers.filter((m) => rule.test(m.name)))[0];
}

/** Reports each write to any process's state or priority, once the kernel has turned paging on. */
export function watchScheduling(
  guest: Guest,
  table: ProcessTable,
  hooks: Hooks,
  onWrite: (slot: number, cpu: Cpu) => void,
): void {
  const { processes, proc } = table.layout;
  const priority = findPriority(table);
  for (let slot = 0; slot < processes.length; slot++) {
    const address = processes.address - guest.symbols.kernelOffset + slot * processes.stride;
    for (const { offset, type } of priority ? [proc.state, priority] : [proc.state]) {
      hooks.addWatchpoint({
        address: address + offset,
        length: sizeOf(type),
        access: 'write',
        onHit: (cpu) => {
          if (cpu.pageTable !== undefined) onWrite(slot, cpu);
          return false;
        },
      });
    }
  }
}

/** Whether a thread is making a process. A handler that has interrupted `fork` is no part of it. */
export function isCreatingProcess(guest: Guest, thread: Thread): boolean {
  const frame = stackOf(guest, thread).find(
    ({ name, trap }) => trap !== undefined || CREATORS.includes(name),
  );
  return frame !== undefined && !frame.trap;
}

/** Reports each write to the kernel's count of ticks. Gives a reader of it, if the kernel has one. */
export function watchTicks(
  guest: Guest,
  hooks: Hooks,
  onWrite: (count: number) => void,
): (() => number) | undefined {
  const { kernel, kernelOffset } = guest.symbols;
  const address = kernel?.symbols.named('ticks')?.address;
  if (address === undefined) return undefined;
  const read = (): number => readUnsigned(guest.kernelMemory, address, TICKS_BYTES) ?? 0;
  hooks.addWatchpoint({
    address: address - kernelOffset,
    length: TICKS_BYTES,
    access: 'write',
    onHit: () => (onWrite(read()), false),
  });
  return read;
}
