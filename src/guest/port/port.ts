import type { Address, Cpu, Trap } from '../../../emulator';
import type { Architecture, Caller, FrameRegisters, Memory, PerCpuPlace } from '../../arch';
import type { Member, Type } from '../../symbols';

/**
 * How xv6 has been fitted to one architecture: what its assembly code does, and the members of its
 * structs that hold a CPU's state. The rest of src/guest holds for every xv6.
 */
export interface Xv6Port {
  readonly architecture: Architecture;
  /** What `exec` gives `main` as its return address. */
  readonly returnAddressOfMain: Address;
  /** As in "page fault" or "timer interrupt". */
  trapName(vector: number): string;
  /**
   * Finds the caller of code that has no call frame information, such as a system call stub, `swtch`
   * or the way into and out of a trap. `end` is where the function ends, if that is known.
   */
  unwindAssembly(
    registers: FrameRegisters,
    memory: Memory,
    end?: Address,
  ): TrappedCaller | undefined;
  /** For a CPU that has just taken the trap. Undefined unless it is a program's system call. */
  systemCallNumber(cpu: Cpu, trap: Trap): number | undefined;
  /** The same, from the registers of the program's frame, until the kernel stores the result. */
  systemCallNumberIn(registers: FrameRegisters): number | undefined;
  /** An `int` argument of that system call. */
  systemCallArgument(cpu: Cpu, memory: Memory, index: number): number | undefined;
  /** What the base register of a per-CPU place holds. Undefined if that is not the kernel's value. */
  perCpuBase(cpu: Cpu, place: PerCpuPlace): Address | undefined;
  /** The top of the kernel stack of the thread that the CPU runs, or last ran. */
  kernelStackTop(cpu: Cpu): Address | undefined;
  /** A sentence on how to flush the TLB of a page, and of one that is marked global. */
  readonly flushAdvice: Readonly<Record<'local' | 'global', string>>;
  /** Takes `struct proc` and `struct cpu`. Throws `UnknownLayout` if they lack what it needs. */
  threadLayout(proc: Type, cpu: Type): ThreadLayout;
}

/** A trap, as the stack of the code that handles it tells of it. */
export type FrameTrap = {
  /** As in "timer interrupt" or "system call". */
  readonly name: string;
  readonly fromUser: boolean;
  /** Whether it returns to just after an instruction that asked for it, as a call does. */
  readonly wasCalled: boolean;
} & (
  | { readonly kind: 'exception'; readonly vector: number; readonly errorCode: number }
  | { readonly kind: 'interrupt'; readonly isTimer: boolean }
  /** The kind is just `trap` if the stack no longer says which it was. */
  | { readonly kind: 'system call' | 'start of the process' | 'trap' }
);

export interface TrappedCaller extends Caller {
  /** Present if the caller did not call, but was trapped. */
  readonly trap?: FrameTrap;
}

/** Reads the members of one struct, as unsigned numbers. */
export type MemberReader = (member: Member) => number;

/** Where one kernel keeps the state of its threads. Addresses are as the kernel sees them. */
export interface ThreadLayout {
  pageTable(proc: MemberReader): Address;
  /** Whether a stack pointer is in the process's kernel stack. */
  ownsStack(proc: MemberReader, stackPointer: Address): boolean;
  /** The registers as they will be once `swtch` has returned to the thread. Empty if it is new. */
  processRegisters(proc: MemberReader, memory: Memory): FrameRegisters;
  schedulerRegisters(cpu: MemberReader, memory: Memory): FrameRegisters;
}
