/** Terms are the values of the JIT's intermediate representation: constants and expression trees. */

import type { Arithmetic, Symbolic } from './builder';
import { hasWord } from './state-layout';
import { type Assembler, ValueType } from './wasm/assembler';

export type BinaryOperator = Exclude<
  keyof Arithmetic,
  'divide' | 'mulHighSigned' | 'mulHighUnsigned' | 'select' | 'countOnes' | 'leadingZeros'
>;

/** These take 64-bit operands. Division is unsigned. */
export type Operator64 = `${BinaryOperator | 'divide'}64`;

export type TermOperator =
  | BinaryOperator
  | Operator64
  | 'select'
  | 'countOnes'
  | 'leadingZeros'
  | 'widenSigned'
  | 'widenUnsigned'
  | 'narrow'
  /** Its operands are its low and high halves. */
  | 'constant64'
  /** A word of the CPU's state, as the instruction found it. Its operand is the index. */
  | 'word'
  /** A value that an emitter has put in a local, such as the result of a load. */
  | 'held'
  | 'intrinsic';

type IntegerType = ValueType.Int32 | ValueType.Int64;

export type Term = number | IrExpression;
export type Term64 = IrExpression<ValueType.Int64>;
export type AnyTerm = number | IrExpression<IntegerType>;

/** What an `Intrinsic` writes its code with. */
export interface TermOutput {
  readonly code: Assembler;
  /** The value of `StateLayout.trackedWord` at this instruction, if that is a known constant. */
  readonly trackedValue: number | undefined;
  /** Puts a term on the WebAssembly stack. */
  emit(term: AnyTerm): Assembler;
}

/** A value that the front end writes the code for, once it is known where in a region it stands. */
export interface Intrinsic {
  /** A mask of the registers that it is computed from. Words 0 and 1 must not be among them. */
  readonly reads: number;
  emit(output: TermOutput): void;
}

export class IrExpression<Type extends IntegerType = ValueType.Int32> implements Symbolic {
  /** An expression that is used more than once is worth keeping in a local. */
  uses = 0;
  /** The emitter notes here which local holds the value, and during which instruction. */
  local = 0;
  heldFor = 0;

  constructor(
    readonly type: Type,
    readonly op: TermOperator,
    readonly a: AnyTerm = 0,
    readonly b: AnyTerm = 0,
    readonly c: AnyTerm = 0,
    readonly intrinsic: Intrinsic | undefined = undefined,
  ) {
    use(a);
    use(b);
    use(c);
  }
}

export function use<T extends AnyTerm>(term: T): T {
  if (typeof term !== 'number') term.uses++;
  return term;
}

const words: (IrExpression | undefined)[] = [];

/** Gives the same object each time, so that a register less itself can be seen to be 0. */
export function wordTerm(index: number): IrExpression {
  return (words[index] ??= new IrExpression(ValueType.Int32, 'word', index));
}

export function heldTerm(): IrExpression {
  return new IrExpression(ValueType.Int32, 'held');
}

export function intrinsicTerm(intrinsic: Intrinsic): IrExpression {
  return new IrExpression(ValueType.Int32, 'intrinsic', 0, 0, 0, intrinsic);
}

/** Whether a term depends on any of the words in a mask. */
export function readsAny(term: AnyTerm, mask: number): boolean {
  if (typeof term === 'number') return false;
  if (term.op === 'word') return hasWord(mask, term.a as number);
  if (term.intrinsic) return (term.intrinsic.reads & mask) !== 0;
  return readsAny(term.a, mask) || readsAny(term.b, mask) || readsAny(term.c, mask);
}

/** Gives the constant that was added to a word to make this term, if that is all that it is. */
export function distanceFrom(index: number, term: Term): number | undefined {
  if (term === wordTerm(index)) return 0;
  const isSum = typeof term !== 'number' && term.op === 'add' && term.a === wordTerm(index);
  return isSum && typeof term.b === 'number' ? term.b : undefined;
}
