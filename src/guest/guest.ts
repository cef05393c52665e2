import { type Address, type Cpu, type Machine, PAGE_BYTES } from '../../emulator';
import type { Architecture } from '../arch';
import type { Image } from '../symbols';
import { UserError } from '../user-error';
import { AddressSpace } from './address-space';
import { readKernelLayout } from './kernel-layout';
import { PerCpu } from './per-cpu';
import { portFor, type Xv6Port } from './port';
import { type Process, ProcessTable } from './process-table';
import type { Code, SystemSymbols } from './system-symbols';
import { type Thread, threadIdOfCpu, threadIdOfPid } from './threads';

/** KSTACKSIZE, for a kernel whose structures do not say where its stacks are. */
export const KERNEL_STACK_BYTES = PAGE_BYTES;

function orWhyNot<T>(read: () => T): T | UserError {
  try {
    return read();
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}

/** A machine, read as xv6. It keeps no state of the run, so it stays right when time goes back. */
export class Guest {
  readonly port: Xv6Port;
  readonly architecture: Architecture;
  /** The kernel's view of RAM, whatever any CPU's page tables say. */
  readonly kernelMemory: AddressSpace;
  private table?: ProcessTable | UserError;
  private cpuRecords?: PerCpu | UserError;

  constructor(
    readonly machine: Machine,
    readonly symbols: SystemSymbols,
  ) {
    this.port = portFor(machine);
    this.architecture = this.port.architecture;
    this.kernelMemory = new AddressSpace(machine, (address) => address - symbols.kernelOffset);
  }

  /** Undefined for a kernel whose structures are not recognised. First use reads its DWARF. */
  get processes(): ProcessTable | undefined {
    this.table ??= orWhyNot(
      () => new ProcessTable(readKernelLayout(this.symbols.kernel, this.port), this.kernelMemory),
    );
    return this.table instanceof ProcessTable ? this.table : undefined;
  }

  get perCpu(): PerCpu | undefined {
    const { kernel } = this.symbols;
    this.cpuRecords ??= kernel && orWhyNot(() => new PerCpu(kernel, this.kernelMemory));
    return this.cpuRecords instanceof PerCpu ? this.cpuRecords : undefined;
  }

  /** Why `processes` is undefined, as in `its struct proc has no "context"`. */
  get whyUnrecognised(): string | undefined {
    return !this.processes && this.table instanceof UserError ? this.table.message : undefined;
  }

  /** Schedulers, then processes by pid. Without a process table, each CPU is one thread. */
  threads(): Thread[] {
    const running = this.machine.cpus.map((cpu) => this.threadOn(cpu));
    const schedulers = this.machine.cpus.map((cpu) =>
      running[cpu.index].process
        ? { id: threadIdOfCpu(cpu.index), schedulerOf: cpu }
        : running[cpu.index],
    );
    const byId = new Map<number, Thread>();
    for (const process of this.processes?.all() ?? []) {
      byId.set(threadIdOfPid(process.pid), { id: threadIdOfPid(process.pid), process });
    }
    for (const thread of running) if (thread.process) byId.set(thread.id, thread);
    return [...schedulers, ...[...byId.values()].sort((a, b) => a.id - b.id)];
  }

  thread(id: number): Thread | undefined {
    const running = this.machine.cpus.map((cpu) => this.threadOn(cpu));
    return running.find((each) => each.id === id) ?? this.threads().find((each) => each.id === id);
  }

  threadOn(cpu: Cpu): Thread {
    const process = this.processes?.runningOn(cpu, this.stackPointer(cpu));
    if (process) return { id: threadIdOfPid(process.pid), cpu, process };
    return { id: threadIdOfCpu(cpu.index), cpu, schedulerOf: cpu };
  }

  /**
   * What a CPU sees now. A kernel address that its page tables lack is taken as the kernel means
   * it, so that there are stacks and variables before paging is on, and after it has gone wrong.
   */
  spaceOn(cpu: Cpu, pageTable?: Address): AddressSpace {
    const { kernelOffset } = this.symbols;
    return new AddressSpace(this.machine, (address) => {
      const inKernel = kernelOffset > 0 && address >= kernelOffset;
      const unpaged = inKernel && (pageTable ?? cpu.pageTable) === undefined;
      const physical = unpaged ? undefined : cpu.translate(address, pageTable);
      return physical ?? (inKernel ? address - kernelOffset : undefined);
    });
  }

  /** A scheduler that waits has only the kernel's memory, whichever process its CPU has mapped. */
  spaceOf({ cpu, process }: Thread): AddressSpace {
    if (cpu) return this.spaceOn(cpu);
    const pageTable = process ? this.pageTableOf(process) : 0;
    return pageTable > 0 ? this.spaceOn(this.machine.cpus[0], pageTable) : this.kernelMemory;
  }

  /** The user program that a thread runs, if its symbols are at hand. */
  programOf(thread: Thread): Image | undefined {
    return this.symbols.programIn(this.spaceOf(thread), thread.process?.name);
  }

  /** The instruction that a CPU will execute next. */
  codeOn(cpu: Cpu): Code | undefined {
    const address = cpu.programCounter;
    if (!cpu.userMode) return this.symbols.privilegedCodeAt(address);
    const image = this.programOf(this.threadOn(cpu));
    return image?.hasCodeAt(address) ? { image, address } : undefined;
  }

  stackPointer(cpu: Cpu): Address {
    const { names, stackPointer } = this.architecture.registers;
    return Number(cpu.readRegister(names[stackPointer]));
  }

  /** The physical address of a process's page table. It is not positive if there is none yet. */
  pageTableOf(process: Process): Address {
    return process.pageTable - this.symbols.kernelOffset;
  }
}
