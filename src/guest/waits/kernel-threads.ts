/** All that the scheduler can run, also in forks whose `struct proc` holds an array of threads. */

import type { Cpu } from '../../../emulator';
import { isRecord, memberOf, membersOf, resolve, type Type } from '../../symbols';
import type { Guest } from '../guest';
import { findProcesses, type ProcessLayout, readProcessLayout } from '../kernel-layout';
import { type Process, processesIn } from '../process-table';
import { UnknownLayout } from '../struct-members';
import { type Thread, threadIdOfPid } from '../threads';

export type KernelThread = Thread & { readonly process: Process };

/** What says who a thread is comes from its process, even if the thread has a member of that name. */
const IDENTITY = ['pid', 'name', 'parent'];

/** For each slot in the array of threads, a struct that has its members beside the process's. */
function threadViews(proc: Type): Type[] {
  const record = resolve(proc);
  for (const { type, offset } of memberOf(proc, 'context') ? [] : membersOf(proc)) {
    const array = resolve(type);
    const thread = array.kind === 'array' && resolve(array.element);
    if (!isRecord(record) || !thread || !isRecord(thread) || !memberOf(thread, 'context')) continue;
    return Array.from({ length: array.length ?? 0 }, (_, slot) => {
      const own = membersOf(thread)
        .filter(({ name }) => !IDENTITY.includes(name))
        .map((member) => ({ ...member, offset: offset + slot * thread.size + member.offset }));
      return { ...record, members: [...own, ...membersOf(proc)] };
    });
  }
  return [proc];
}

function readLayouts({ symbols: { kernel }, port }: Guest): ProcessLayout[] | undefined {
  if (!kernel?.hasDebugInfo) return undefined;
  try {
    const table = findProcesses(kernel);
    return threadViews(table.element).map((element) =>
      readProcessLayout(kernel, port, { ...table, element }),
    );
  } catch (error) {
    if (error instanceof UnknownLayout) return undefined;
    throw error;
  }
}

const layouts = new WeakMap<Guest, ProcessLayout[] | undefined>();

/** By pid. Undefined for a kernel whose structures are not recognised. Reads DWARF. */
export function kernelThreads(guest: Guest): KernelThread[] | undefined {
  if (!layouts.has(guest)) layouts.set(guest, readLayouts(guest));
  const runs = (cpu: Cpu, process: Process): boolean =>
    cpu.userMode
      ? process.state === 'RUNNING' && cpu.pageTable === guest.pageTableOf(process)
      : process.ownsStack(guest.stackPointer(cpu));
  return layouts
    .get(guest)
    ?.flatMap((layout) => processesIn(layout, guest.kernelMemory))
    .sort((a, b) => a.pid - b.pid)
    .map((process) => ({
      id: threadIdOfPid(process.pid),
      process,
      cpu: guest.machine.cpus.find((cpu) => cpu.activity !== 'unstarted' && runs(cpu, process)),
    }));
}

/** As `Guest.threadOn`, but it can name the process in a kernel with threads too. */
export function kernelThreadOn(guest: Guest, cpu: Cpu): Thread {
  const thread = guest.threadOn(cpu);
  if (guest.processes) return thread;
  return { ...thread, process: kernelThreads(guest)?.find((each) => each.cpu === cpu)?.process };
}
