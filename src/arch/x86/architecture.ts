import { asX86 } from '../../../emulator';
import { toBytes } from '../../formats/numbers';
import type { Architecture } from '../architecture';
import { argument, AT_ENTRY, BY_FRAME_POINTER, returnValue } from './calls';
import { dataFlow } from './data-flow';
import { deriveFrameRules } from './derived-frames';
import { disassemble } from './disassembler';
import { I386 } from './elf-target';
import { asPageFault, exceptionName, explainException } from './exceptions';
import { callsReturningTo, decode, MAX_INSTRUCTION_BYTES } from './instruction';
import { LONG_DOUBLE } from './long-double';
import { PAGE_TABLES } from './page-tables';
import { REGISTERS, WORD_BYTES } from './registers';
import { derivesStackPointer } from './stack-allocation';

/** As in `extern struct proc *proc asm("%gs:4")`. Compilers put a mark of their own before it. */
const SEGMENT_OPERAND = /^\W*(%[fg]s):\(?(\d+|0x[\da-f]+)\)?$/i;

/** 32-bit x86, with the System V calling convention. */
export const X86: Architecture = {
  elf: I386,
  wordBytes: WORD_BYTES,
  addressLimit: 2 ** 32,
  longDouble: LONG_DOUBLE,
  registers: REGISTERS,
  pageTables: PAGE_TABLES,

  maxInstructionBytes: MAX_INSTRUCTION_BYTES,
  decode: (bytes, address, cpu) => decode(bytes, address, cpu && asX86(cpu).codeBits),
  callsReturningTo,
  disassemble,
  dataFlow,
  hasConstant: (code, address) =>
    Buffer.from(code).includes(Buffer.from(toBytes(BigInt(address), WORD_BYTES))),

  keepsCallingConvention: (cpu) => asX86(cpu).codeBits === 32,
  argument,
  returnValue,
  rulesAtEntry: AT_ENTRY,
  rulesByFramePointer: BY_FRAME_POINTER,
  deriveFrameRules,
  derivesStackPointer,
  parsePerCpuPlace(assemblerName) {
    const match = SEGMENT_OPERAND.exec(assemblerName);
    return match ? { base: match[1].toLowerCase(), offset: Number(match[2]) } : undefined;
  },

  exceptionName,
  asPageFault,
  faultAddress: (cpu) => asX86(cpu).get('cr2'),
  explainException,
};
