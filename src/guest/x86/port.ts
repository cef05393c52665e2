import { asX86 } from '../../../emulator';
import { X86 } from '../../arch/x86/architecture';
import type { Xv6Port } from '../port/port';
import { threadLayout } from './thread-layout';
import {
  systemCallArgument,
  systemCallNumber,
  systemCallNumberIn,
  trapName,
  unwindAssembly,
} from './traps';

export const X86_PORT: Xv6Port = {
  architecture: X86,
  returnAddressOfMain: 0xffffffff,
  trapName,
  unwindAssembly,
  systemCallNumber,
  systemCallNumberIn,
  systemCallArgument,
  threadLayout,
  kernelStackTop: (cpu) => asX86(cpu).kernelStackTop,
  flushAdvice: {
    local: 'After the change, reload the page directory with lcr3(V2P(pgdir)), or use invlpg.',
    global: 'Loading a page directory does not flush a global page. Use invlpg, or clear PTE_G.',
  },

  // Older kernels point %gs at their `struct cpu`. In user mode, and on the way from there, the
  // register holds the program's segment, which begins at 0.
  perCpuBase(cpu, { base }) {
    const address = asX86(cpu).segmentBase(base === '%fs' ? 'fs' : 'gs');
    return cpu.userMode || address === 0 ? undefined : address;
  },
};
