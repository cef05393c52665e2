import type { Semantics } from '../instruction';

/**
 * Operands are written much as in Intel's opcode map. The capital says where one comes from:
 *
 * - `E` the r/m field, `M` the same but only memory, `R` the same but always a register
 * - `G` the reg field, `N` that field's number (of a segment, control or debug register)
 * - `Z` a register in the opcode's low bits, `A` the accumulator
 * - `I` an immediate, `J` a jump's displacement, `O` an absolute address
 *
 * and the small letter its size: `b`, `w`, `d`, or `v` for the operand size. `Is` is a byte that is
 * sign-extended to the operand size.
 */
export type OperandCode =
  | 'Eb'
  | 'Ew'
  | 'Ev'
  | 'M'
  | 'Rd'
  | 'Gb'
  | 'Gw'
  | 'Gv'
  | 'N'
  | 'Zb'
  | 'Zv'
  | 'Ab'
  | 'Av'
  | 'Ib'
  | 'Iw'
  | 'Iv'
  | 'Is'
  | 'Jb'
  | 'Jv'
  | 'Ob'
  | 'Ov'
  | 'CL'
  | 'DX'
  | '1'
  | 'ES'
  | 'CS'
  | 'SS'
  | 'DS'
  | 'FS'
  | 'GS';

export interface RowTraits {
  /** Takes the `lock` prefix, when its first operand is in memory. */
  readonly lockable?: boolean;
  /** The flags that the manual leaves undefined, for some operands or all. */
  readonly undefinedFlags?: number;
}

export interface OpcodeRow extends RowTraits {
  /**
   * Bytes in hex. `/3` is the reg field of a ModRM byte, `+r` stands for eight opcodes in a row
   * and `+cc` for sixteen. A byte after the opcode is a whole ModRM byte.
   */
  readonly encoding: string;
  readonly mnemonic: string;
  readonly operands: readonly OperandCode[];
  readonly semantics: Semantics;
}

export function row(
  encoding: string,
  mnemonic: string,
  operands: readonly OperandCode[],
  semantics: Semantics,
  traits: RowTraits = {},
): OpcodeRow {
  return { encoding, mnemonic, operands, semantics, ...traits };
}

export function hex(byte: number): string {
  return byte.toString(16).padStart(2, '0');
}
