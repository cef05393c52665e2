/** The emulator's own decoder, for tools that read code without running it. */

import { Decoder } from './cpu/decoder';
import { Fault } from './cpu/fault';
import { NO_REGISTER, type Operand, OperandKind } from './cpu/operand';
import type { OperandCode } from './cpu/opcodes/row';

/** General registers are numbered as in the encoding and in DWARF, from EAX, 0, to EDI, 7. */
export type X86Operand =
  | { readonly kind: 'register'; readonly register: number; readonly bytes: number }
  | {
      readonly kind: 'memory';
      readonly base: number | undefined;
      readonly index: number | undefined;
      readonly displacement: number;
      readonly addressBytes: number;
    }
  // Both values are sign-extended. That of a jump counts from the end of the instruction.
  | { readonly kind: 'immediate' | 'relative'; readonly value: number }
  // A segment, control or debug register.
  | { readonly kind: 'special-register' };

export interface X86Instruction {
  /** As in cpu/opcodes, where all conditional jumps are `jcc`. Undefined for an invalid opcode. */
  readonly mnemonic: string | undefined;
  readonly length: number;
  /** In Intel's order, with the destination first. */
  readonly operands: readonly X86Operand[];
}

const SPECIAL_REGISTERS: readonly OperandCode[] = ['N', 'ES', 'CS', 'SS', 'DS', 'FS', 'GS'];

function describeOperand(code: OperandCode, operand: Operand): X86Operand {
  if (SPECIAL_REGISTERS.includes(code)) return { kind: 'special-register' };
  const { kind, base, index, size, value, addressSize } = operand;
  if (kind === OperandKind.Register) return { kind: 'register', register: index, bytes: size };
  if (kind === OperandKind.Memory) {
    return {
      kind: 'memory',
      base: base === NO_REGISTER ? undefined : base,
      index: index === NO_REGISTER ? undefined : index,
      displacement: value,
      addressBytes: addressSize,
    };
  }
  const unusedBits = 32 - size * 8;
  return {
    kind: code.startsWith('J') ? 'relative' : 'immediate',
    value: (value << unusedBits) >> unusedBits,
  };
}

/** The instruction that `bytes` begin with. Undefined if they end within it, or it is too long. */
export function inspectX86Instruction(
  bytes: Uint8Array,
  codeBits: 16 | 32,
): X86Instruction | undefined {
  const decoder = new Decoder(codeBits === 32 ? 4 : 2, (index) => bytes[index] ?? 0);
  try {
    const { length, first, second, third } = decoder.decode();
    if (length > bytes.length) return undefined;
    const { mnemonic, operands: codes = [] } = decoder.row ?? {};
    const operands = [first, second, third];
    return {
      mnemonic,
      length,
      operands: codes.map((code, i) => describeOperand(code, operands[i])),
    };
  } catch (error) {
    if (error instanceof Fault) return undefined;
    throw error;
  }
}
