import { hex, type Memory, readAvailable, readUnsigned } from '../symbols';
import { describeInvalidOpcode } from './invalid-opcode';

export interface Fault {
  readonly vector: number;
  readonly errorCode?: number;
  /** The address that a page fault was about. */
  readonly address?: number;
  readonly pc: number;
  readonly user: boolean;
}

/** What helps to say why a fault happened. */
export interface Circumstances {
  readonly memory: Memory;
  readonly physical: Memory;
  readonly pageDirectory?: number;
  readonly isKernelAddress: (address: number) => boolean;
  /** `proc->sz`. */
  readonly processSize?: number;
}

export const Vector = {
  divide: 0,
  invalidOpcode: 6,
  doubleFault: 8,
  protection: 13,
  pageFault: 14,
};

const VECTOR_NAMES = [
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
/** By their offset from T_IRQ0. */
const IRQ_NAMES: Partial<Record<number, string>> = {
  0: 'timer',
  1: 'keyboard',
  4: 'serial port',
  14: 'disk',
  15: 'disk',
};
const FIRST_IRQ = 32;

/** What `exec` gives `main` as its return address. */
export const FAKE_RETURN_ADDRESS = 0xffffffff;
const PAGE_BYTES = 4096;
const PageFault = { present: 1, write: 2 };
const Pte = { user: 4, large: 0x80, frame: 0xfffff000 };
const Selector = { inIdt: 2, indexShift: 3 };

const PRIVILEGED: [RegExp, string][] = [
  [/^fa/, 'cli'],
  [/^fb/, 'sti'],
  [/^f4/, 'hlt'],
  [/^(66)?(e4|e5|ec|ed)/, 'in'],
  [/^(66)?(e6|e7|ee|ef)/, 'out'],
  [/^0f2[02]/, 'mov with a control register'],
  [/^0f0[01]/, 'a descriptor table instruction'],
];

export function vectorName(vector: number): string {
  const device = IRQ_NAMES[vector - FIRST_IRQ];
  return VECTOR_NAMES[vector] ?? (device ? `${device} interrupt` : `interrupt ${vector}`);
}

function isUserPage(address: number, { physical, pageDirectory = 0 }: Circumstances): boolean {
  const directoryEntry = readUnsigned(physical, pageDirectory + 4 * (address >>> 22)) ?? 0;
  const table = (directoryEntry & Pte.frame) >>> 0;
  const entry =
    directoryEntry & Pte.large
      ? directoryEntry
      : (readUnsigned(physical, table + 4 * ((address >>> 12) & 0x3ff)) ?? 0);
  return (directoryEntry & entry & Pte.user) !== 0;
}

function describeAddress(fault: Fault, address: number, at: Circumstances): string {
  const present = ((fault.errorCode ?? 0) & PageFault.present) !== 0;
  if (fault.user && present && !isUserPage(address, at)) {
    return at.isKernelAddress(address)
      ? 'which belongs to the kernel'
      : 'in the guard page below its stack: the stack has overflowed, ' +
          'by deep recursion or large local variables';
  }
  if (present) return 'which is read-only';
  if (address < PAGE_BYTES) return 'which is not mapped: probably a null pointer';
  if (fault.user && at.processSize !== undefined && address >= at.processSize) {
    return `beyond the end of its memory at ${hex(at.processSize)}`;
  }
  return 'which is not mapped';
}

function describePageFault(fault: Fault, at: Circumstances): string {
  const { address, pc, errorCode = 0 } = fault;
  if (fault.user && pc === FAKE_RETURN_ADDRESS) {
    return (
      `main returned without calling exit(), to ${hex(pc)}. ` +
      'An xv6 program must end by calling exit()'
    );
  }
  if (address === undefined) return 'it used an address that it may not';
  const writes = (errorCode & PageFault.write) !== 0;
  const action = writes ? 'wrote to' : address === pc ? 'jumped to' : 'read from';
  const hint =
    action === 'jumped to' ? '. A function pointer or a return address has been overwritten' : '';
  return `it ${action} ${hex(address)}, ${describeAddress(fault, address, at)}${hint}`;
}

function describeProtectionFault({ errorCode = 0, user }: Fault, code: string): string {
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

function describeCause(fault: Fault, at: Circumstances): string | undefined {
  const code = Buffer.from(readAvailable(at.memory, fault.pc, 3)).toString('hex');
  switch (fault.vector) {
    case Vector.divide:
      return 'it divided by zero, or the quotient did not fit';
    case Vector.invalidOpcode:
      return describeInvalidOpcode(at.memory, fault.pc);
    case Vector.protection:
      return describeProtectionFault(fault, code);
    case Vector.pageFault:
      return describePageFault(fault, at);
    default:
      return undefined;
  }
}

/** As in "page fault (trap 14): it read from 0x0, which is not mapped". It has no full stop. */
export function describeFault(fault: Fault, at: Circumstances): string {
  const cause = describeCause(fault, at);
  return `${vectorName(fault.vector)} (trap ${fault.vector})${cause ? `: ${cause}` : ''}`;
}
