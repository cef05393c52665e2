import type { AccessSize } from '../../memory/layout';
import { Segment, Word } from './state';

export const enum OperandKind {
  /** `index` is its number. Byte registers 4 to 7 are AH to BH. */
  Register,
  Memory,
  /** Also the number of a segment, control or debug register, and a jump's displacement. */
  Immediate,
}

export const NO_REGISTER = -1;

/**
 * One shape for every kind, which keeps the interpreter's property reads fast. A description may
 * pass `base`, `index` and `scale` on but not decide by them; see x86/jit/template.ts.
 */
export class Operand {
  segment = Segment.Ds;
  base = NO_REGISTER;
  index = NO_REGISTER;
  scale = 0;
  /** The immediate, or the displacement. */
  value = 0;
  addressSize: 2 | 4 = 4;
  /** Memory that its instruction reads and writes indivisibly. */
  isAtomic = false;

  constructor(
    readonly kind: OperandKind,
    readonly size: AccessSize,
  ) {}

  get isFromEsp(): boolean {
    return this.base === Word.Esp;
  }

  get isEsp(): boolean {
    return isRegister(this, Word.Esp);
  }

  get isEbp(): boolean {
    return isRegister(this, Word.Ebp);
  }
}

function isRegister({ kind, size, index }: Operand, word: Word): boolean {
  return kind === OperandKind.Register && size === 4 && index === word;
}

const registers = new Array<Operand | undefined>(4 * 8).fill(undefined);

/** Shared by all instructions. */
export function registerOperand(index: number, size: AccessSize): Readonly<Operand> {
  let operand = registers[(size - 1) * 8 + index];
  if (!operand) {
    operand = registers[(size - 1) * 8 + index] = new Operand(OperandKind.Register, size);
    operand.index = index;
  }
  return operand;
}

export function immediateOperand(value: number, size: AccessSize): Operand {
  const operand = new Operand(OperandKind.Immediate, size);
  operand.value = value;
  return operand;
}
