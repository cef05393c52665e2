import { hex } from '../../formats/numbers';
import type { CpuException, PageFault } from '../architecture';
import { type Memory, readAvailable } from '../memory';
import { describeInvalidOpcode } from './invalid-opcode';

/** The vectors below this are reserved for the CPU's own exceptions. */
export const FIRST_INTERRUPT = 32;
/** A trap from user mode that has no error code leaves EIP, CS and EFLAGS below the user's ESP. */
export const USER_ESP_OFFSET = 12;

const Vector = { divide: 0, invalidOpcode: 6, protection: 13, pageFault: 14 };
/** The parts of a page fault's error code, and of a protection fault's. */
const PageError = { present: 1, write: 2 };
const Selector = { inIdt: 2, indexShift: 3 };

const EXCEPTION_NAMES = [
  'divide error',
  'debug exception',
  'non-maskable interrupt',
  'breakpoint instruction',
  'overflow',
  'bound range exceeded',
  'invalid opcode',
  'floating-point unit not available',
  'double fault',
  'coprocessor segment overrun',
  'invalid task state segment',
  'segment not present',
  'stack segment fault',
  'general protection fault',
  'page fault',
  'reserved exception',
  'floating-point error',
  'alignment check',
  'machine check',
  'SIMD floating-point error',
];

/** The instructions that only a kernel may execute, by their first bytes in hex. */
const PRIVILEGED: [RegExp, string][] = [
  [/^fa/, 'cli'],
  [/^fb/, 'sti'],
  [/^f4/, 'hlt'],
  [/^(66)?(e4|e5|ec|ed)/, 'in'],
  [/^(66)?(e6|e7|ee|ef)/, 'out'],
  [/^0f2[02]/, 'mov with a control register'],
  [/^0f0[01]/, 'a descriptor table instruction'],
];

export function exceptionName(vector: number): string | undefined {
  return EXCEPTION_NAMES[vector];
}

export function asPageFault({ vector, errorCode = 0 }: CpuException): PageFault | undefined {
  if (vector !== Vector.pageFault) return undefined;
  return {
    write: (errorCode & PageError.write) !== 0,
    mapped: (errorCode & PageError.present) !== 0,
  };
}

function describeProtectionFault({ errorCode = 0, user }: CpuException, code: string): string {
  const index = errorCode >>> Selector.indexShift;
  if (errorCode & Selector.inIdt) {
    const problem =
      user && code.startsWith('cd') ? 'is not open to user code' : 'is missing or invalid';
    return `the IDT's gate for vector ${index} ${problem}`;
  }
  if (errorCode !== 0) return `segment selector ${hex(errorCode & ~3)} cannot be used`;
  const name = user && PRIVILEGED.find(([pattern]) => pattern.test(code))?.[1];
  return name
    ? `it executed ${name}, which only the kernel may`
    : 'it broke the rules of a segment';
}

export function explainException(exception: CpuException, memory: Memory): string | undefined {
  switch (exception.vector) {
    case Vector.divide:
      return 'it divided by zero, or the quotient did not fit';
    case Vector.invalidOpcode:
      return describeInvalidOpcode(memory, exception.pc);
    case Vector.protection: {
      const code = Buffer.from(readAvailable(memory, exception.pc, 3)).toString('hex');
      return describeProtectionFault(exception, code);
    }
    default:
      return undefined;
  }
}
