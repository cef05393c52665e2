import type { Address, Cpu } from '../../emulator';
import type { FrameRules } from '../formats/dwarf/call-frames';
import type { ElfTarget } from '../formats/elf/elf';
import { hex } from '../formats/numbers';
import type { DataFlow } from './data-flow';
import type { CodeReader, MachineInstruction } from './instruction';
import type { Memory } from './memory';
import type { PageTableFormat } from './page-tables';
import type { RegisterSet } from './registers';

/**
 * What a debugger must know about an instruction set and its C calling convention. It holds no
 * state, and knows nothing of xv6: that is in src/guest. Addresses are translated by the `Cpu`.
 */
export interface Architecture {
  /** How its ELF files are marked. */
  readonly elf: ElfTarget;
  /** The size of a register, a pointer and a `long`. */
  readonly wordBytes: number;
  /** Every virtual address is below this. */
  readonly addressLimit: Address;
  readonly longDouble: FloatEncoding;
  readonly registers: RegisterSet;
  readonly pageTables: PageTableFormat;

  // Instructions.

  readonly maxInstructionBytes: number;
  /**
   * The instruction that `bytes` begin with, or undefined if they end within it. `cpu` is the one
   * that will run it, and matters only while that is still in the mode in which it booted.
   */
  decode(bytes: Uint8Array, address: Address, cpu?: Cpu): MachineInstruction | undefined;
  /** The calls that would return to an address. Read backwards, code can have several meanings. */
  callsReturningTo(address: Address, code: CodeReader): MachineInstruction[];
  /** Undefined if the bytes are no instruction. `boot` is given if they are part of boot code. */
  disassemble(bytes: Uint8Array, address: Address, boot?: BootCode): Disassembly | undefined;
  /** Of the instruction that a CPU will execute next. Undefined if it cannot be followed. */
  dataFlow(cpu: Cpu, memory: Memory): DataFlow | undefined;
  /** Whether some code may have this address as a constant. */
  hasConstant(code: Uint8Array, address: Address): boolean;

  // Calls.

  /** False early in a boot, when a CPU's stack cannot be unwound. */
  keepsCallingConvention(cpu: Cpu): boolean;
  /** A word-sized argument of the function at whose first instruction the CPU is. */
  argument(cpu: Cpu, memory: Memory, index: number): bigint | undefined;
  /** The integer or pointer of this size that a function has just returned. */
  returnValue(cpu: Cpu, bytes: number): bigint;
  /** How to find the caller from a function's first instruction. */
  readonly rulesAtEntry: FrameRules;
  /** How to find it in the body of a function that keeps a frame pointer. */
  readonly rulesByFramePointer: FrameRules;
  /** How to find it from each instruction of a compiled function, worked out from its code. */
  deriveFrameRules(
    entry: Address,
    instructions: Iterable<Address>,
    code: CodeReader,
  ): Map<Address, FrameRules | undefined>;
  /**
   * Whether the last of a function's instructions so far loads the stack pointer with a value that
   * was worked out from its own, and so stays on the same stack.
   */
  derivesStackPointer(instructions: readonly Address[], code: CodeReader): boolean;
  /** Where a variable is, if the name that C gave the assembler for it is that of a per-CPU place. */
  parsePerCpuPlace(assemblerName: string): PerCpuPlace | undefined;

  // Exceptions.

  /** As in "page fault". Undefined for a vector that the architecture leaves to the system. */
  exceptionName(vector: number): string | undefined;
  /** Undefined unless it is a page fault. Why a page is not there, only the system can say. */
  asPageFault(exception: CpuException): PageFault | undefined;
  /** The address that the CPU's latest page fault was about. */
  faultAddress(cpu: Cpu): Address;
  /** Why any other exception was raised, as in "it divided by zero", without a full stop. */
  explainException(exception: CpuException, memory: Memory): string | undefined;
}

export interface FloatEncoding {
  decode(bytes: Uint8Array): number;
  encode(number: number, size: number): Uint8Array;
}

/** A program that a CPU enters straight from the firmware, or from reset. */
export interface BootCode {
  readonly entry: Address;
  readonly code: CodeReader;
}

export interface Disassembly {
  readonly length: number;
  readonly text: string;
  /** The fixed address that it goes to or uses, for a symbol to be shown beside it. */
  readonly operand?: { readonly address: Address; readonly isCode: boolean };
}

/** An offset from a base that each CPU holds in a register. */
export interface PerCpuPlace {
  /** The register, as assembly code writes it. */
  readonly base: string;
  readonly offset: number;
}

export interface CpuException {
  readonly vector: number;
  readonly errorCode?: number;
  /** The instruction that raised it, and whether that ran in user mode. */
  readonly pc: Address;
  readonly user: boolean;
}

export interface PageFault {
  readonly write: boolean;
  /** The page is mapped, and so it was the page's permissions that forbade the access. */
  readonly mapped: boolean;
}

/** In hex, with all the digits of a word. */
export function formatAddress(address: Address, { wordBytes }: Architecture): string {
  return hex(address, 2 * wordBytes);
}
