/** What an x86 machine offers beyond `Machine`, for the code that knows this instruction set. */

import type { Address, Cpu, Machine, Screen } from '../machine';

type GeneralRegister = 'eax' | 'ecx' | 'edx' | 'ebx' | 'esp' | 'ebp' | 'esi' | 'edi';
export type X86SegmentRegister = 'es' | 'cs' | 'ss' | 'ds' | 'fs' | 'gs';
export type X86WritableRegister = GeneralRegister | 'eip' | 'eflags';
export type X86Register = X86WritableRegister | X86SegmentRegister | 'cr0' | 'cr2' | 'cr3' | 'cr4';

export interface X86Cpu extends Cpu {
  /** The ring that it runs in, from 0 for the kernel to 3. */
  readonly privilege: number;
  /** The default operand size of its code segment. */
  readonly codeBits: 16 | 32;
  /** Where a trap from user mode puts the stack pointer. Undefined without a task segment. */
  readonly kernelStackTop: Address | undefined;
  get(register: X86Register): number;
  set(register: X86WritableRegister, value: number): void;
  segmentBase(segment: X86SegmentRegister): Address;
}

export interface X86Machine extends Machine {
  readonly cpus: readonly X86Cpu[];
  readonly currentCpu: X86Cpu;
  readonly textScreen: Screen;
}

/** Throws for a CPU of another instruction set. */
export function asX86(cpu: Cpu): X86Cpu {
  if (!('segmentBase' in cpu)) throw new TypeError('This CPU is not an x86.');
  return cpu as X86Cpu;
}
