import { hex } from '../../formats/numbers';
import type { RegisterSet } from '../registers';

export const WORD_BYTES = 4;

/** DWARF's numbers. For the general registers, they are those of the instruction encoding too. */
export const Reg = {
  eax: 0,
  ecx: 1,
  edx: 2,
  ebx: 3,
  esp: 4,
  ebp: 5,
  esi: 6,
  edi: 7,
  eip: 8,
  eflags: 9,
} as const;

/** By bit. IOPL, in bits 12 and 13, is shown apart. */
const FLAG_NAMES = 'CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID'.split(' ');

function describeEflags(value: bigint): string {
  const flags = Number(value);
  const names = FLAG_NAMES.filter((name, bit) => name !== '-' && flags & (1 << bit));
  const iopl = (flags >> 12) & 3;
  return `${hex(flags)} [${['', ...names, ...(iopl ? [`IOPL=${iopl}`] : []), ''].join(' ')}]`;
}

export const REGISTERS: RegisterSet = {
  names: Object.keys(Reg),
  programCounter: Reg.eip,
  stackPointer: Reg.esp,
  framePointer: Reg.ebp,
  calleeSaved: [Reg.ebx, Reg.ebp, Reg.esi, Reg.edi],
  parts: [
    ...'ax cx dx bx sp bp si di'.split(' ').map((name, register) => ({ name, register, bytes: 2 })),
    ...'al cl dl bl'.split(' ').map((name, register) => ({ name, register, bytes: 1 })),
  ],
  system: ['cs', 'ss', 'ds', 'es', 'fs', 'gs', 'cr0', 'cr2', 'cr3', 'cr4'],
  flags: new Map([[Reg.eflags, describeEflags]]),
};
