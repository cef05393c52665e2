import type { X86Builder } from './builder';
import type { Operand } from './operand';
import type { Segment } from './state';

export const enum Repeat {
  None,
  /** Also plain `rep`. */
  WhileEqual,
  WhileNotEqual,
}

export type Semantics = (b: X86Builder, instruction: Instruction) => void;

export interface Instruction {
  readonly semantics: Semantics;
  readonly length: number;
  /** The last opcode byte, with 0x100 added after 0x0f. */
  readonly opcode: number;
  readonly modrm: number;
  readonly operandSize: 2 | 4;
  readonly addressSize: 2 | 4;
  /** For memory operands that are implied. */
  readonly segment: Segment;
  readonly repeat: Repeat;
  readonly first: Operand;
  readonly second: Operand;
  readonly third: Operand;
}
