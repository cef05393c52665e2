import type * as Iced from 'iced-x86';
import { type Address, inspectX86Instruction } from '../../../emulator';
import type { BootCode, Disassembly } from '../architecture';
import { withIced } from './iced';

let formatter: Iced.Formatter | undefined;

/** Gives AT&T syntax, as the xv6 book, gdb and the kernel's own listings do. */
function makeFormatter(iced: typeof Iced): Iced.Formatter {
  return Object.assign(new iced.Formatter(iced.FormatterSyntax.Gas), {
    uppercaseHex: false,
    branchLeadingZeros: false,
    smallHexNumbersInDecimal: false,
    firstOperandCharIndex: 7,
  });
}

/** Boot code is 16-bit code up to its first far jump. ELF does not record that. */
function realModeEnd({ entry, code }: BootCode): Address {
  let end = entry;
  for (let instruction; (instruction = inspectX86Instruction(code(end), 16));) {
    end += instruction.length;
    if (instruction.mnemonic === 'ljmp') break;
  }
  return end;
}

function fixedOperand(instruction: Iced.Instruction, iced: typeof Iced): Disassembly['operand'] {
  if ([iced.OpKind.NearBranch16, iced.OpKind.NearBranch32].includes(instruction.op0Kind)) {
    return { address: Number(instruction.nearBranchTarget), isCode: true };
  }
  const address = Number(instruction.memoryDisplacement);
  const isFixed = instruction.memoryBase === iced.Register.None && address !== 0;
  return isFixed ? { address, isCode: false } : undefined;
}

export function disassemble(
  bytes: Uint8Array,
  address: Address,
  boot?: BootCode,
): Disassembly | undefined {
  const codeBits = boot && address < realModeEnd(boot) ? 16 : 32;
  return withIced(bytes, address, codeBits, (instruction, iced) => ({
    length: instruction.length,
    text: (formatter ??= makeFormatter(iced)).format(instruction),
    operand: fixedOperand(instruction, iced),
  }));
}
