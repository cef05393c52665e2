/** The System V calling convention: a caller pushes the arguments, and then its return address. */

import { asX86, type Cpu } from '../../../emulator';
import type { FrameRules } from '../../formats/dwarf/call-frames';
import { type Memory, readBigUnsigned } from '../memory';
import { Reg, WORD_BYTES } from './registers';

export const AT_ENTRY: FrameRules = {
  cfa: { register: Reg.esp, offset: 4 },
  registers: new Map([[Reg.eip, { kind: 'at', offset: -4 }]]),
  returnAddress: Reg.eip,
};

export const BY_FRAME_POINTER: FrameRules = {
  cfa: { register: Reg.ebp, offset: 8 },
  registers: new Map([...AT_ENTRY.registers, [Reg.ebp, { kind: 'at', offset: -8 }]]),
  returnAddress: Reg.eip,
};

/** How far above the stack pointer an argument is, at a function's first instruction. */
export function argumentOffset(index: number): number {
  return WORD_BYTES * (1 + index);
}

export function argument(cpu: Cpu, memory: Memory, index: number): bigint | undefined {
  return readBigUnsigned(memory, asX86(cpu).get('esp') + argumentOffset(index), WORD_BYTES);
}

export function returnValue(cpu: Cpu, bytes: number): bigint {
  const high = bytes > WORD_BYTES ? cpu.readRegister('edx') << 32n : 0n;
  return high | cpu.readRegister('eax');
}
