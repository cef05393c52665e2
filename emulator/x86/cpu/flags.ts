/**
 * The arithmetic flags are worked out only when read. An instruction leaves its kind and two
 * values, A and B, and these formulas give any flag from them. The JIT nearly always knows the
 * kind, so `cmp` and `jl` become one comparison.
 */

import { bit, not, signBit, signExtend, truncate } from './bits';
import type { Arithmetic, Value32 } from '../../jit/builder';
import type { X86Builder } from './builder';
import { numbers } from '../../jit/numbers';
import { Flag, Word } from './state';

/** `Add` and `Sub` have the operand size in their low bits. */
export const enum FlagKind {
  /** A is the flags themselves. */
  Explicit = 0,
  /** A is the result of a 32-bit `inc` or `dec`, and B the carry that it kept. */
  Increment = 1,
  Decrement = 2,
  /** A is a sign-extended result, and B has the carry, adjust and overflow flags in place. */
  Result = 8,
  /** A is the sum and B what was added. */
  Add = 16,
  /** A minus B. */
  Sub = 24,
  SizeMask = 7,
}

/** As in the opcodes of `jcc`. Adding one negates a condition. */
export const enum Condition {
  Overflow = 0,
  Below = 2,
  Equal = 4,
  BelowOrEqual = 6,
  Sign = 8,
  Parity = 10,
  Less = 12,
  LessOrEqual = 14,
}

export const enum FlagBit {
  Parity = 2,
  Adjust = 4,
  Zero = 6,
  Sign = 7,
  Overflow = 11,
}

export function setFlags(b: X86Builder, kind: Value32, first: Value32, second: Value32): void {
  b.set(Word.FlagKind, kind);
  b.set(Word.FlagA, first);
  b.set(Word.FlagB, second);
}

/** Changes the flags in `mask` and keeps the others. */
export function replaceFlags(b: X86Builder, mask: number, flags: Value32): void {
  setFlags(b, FlagKind.Explicit, b.or(b.and(b.arithmeticFlags(), ~mask), flags), 0);
}

/** From two values that are 0 or 1. */
export function carryAndOverflow(m: Arithmetic, carry: Value32, overflow: Value32): Value32 {
  return m.or(carry, m.shl(overflow, FlagBit.Overflow));
}

const isCount = (kind: number): boolean =>
  kind === FlagKind.Increment || kind === FlagKind.Decrement;

/** What B would be after an `inc` or `dec`, if the kind were `Result`. */
function flagsOfCount(m: Arithmetic, kind: number, result: Value32, carry: Value32): Value32 {
  const larger = kind === FlagKind.Increment ? result : m.add(result, 1);
  const adjust = m.shl(m.equal(m.and(larger, 0xf), 0), FlagBit.Adjust);
  return m.or(carryAndOverflow(m, carry, m.equal(larger, 1 << 31)), adjust);
}

export function conditionOf(
  m: Arithmetic,
  kind: number,
  a: Value32,
  b: Value32,
  code: number,
): Value32 {
  if (code & 1) return not(m, conditionOf(m, kind, a, b, code - 1));
  if (isCount(kind)) {
    if (code === Condition.Below) return b;
    return conditionOf(m, FlagKind.Result, a, flagsOfCount(m, kind, a, b), code);
  }
  const size = kind & FlagKind.SizeMask;
  const family: FlagKind = kind - size;
  switch (code) {
    case Condition.Overflow:
      // An addition carries or overflows exactly when subtracting B from its sum does.
      if (size) return signBit(m, m.and(m.xor(a, b), m.xor(a, m.sub(a, b))), size);
      return bit(m, family === FlagKind.Result ? b : a, FlagBit.Overflow);
    case Condition.Below:
      return size ? m.below(a, b) : m.and(family === FlagKind.Result ? b : a, Flag.Carry);
    case Condition.Equal:
      if (family === FlagKind.Explicit) return bit(m, a, FlagBit.Zero);
      return m.equal(a, family === FlagKind.Sub ? b : 0);
    case Condition.BelowOrEqual:
      if (family === FlagKind.Sub) return not(m, m.below(b, a));
      return m.or(
        conditionOf(m, kind, a, b, Condition.Below),
        conditionOf(m, kind, a, b, Condition.Equal),
      );
    case Condition.Sign:
      if (family === FlagKind.Explicit) return bit(m, a, FlagBit.Sign);
      return m.less(signExtend(m, family === FlagKind.Sub ? m.sub(a, b) : a, size || 4), 0);
    case Condition.Parity:
      if (family === FlagKind.Explicit) return bit(m, a, FlagBit.Parity);
      return not(
        m,
        m.and(m.countOnes(truncate(m, family === FlagKind.Sub ? m.sub(a, b) : a, 1)), 1),
      );
    case Condition.Less:
      if (family === FlagKind.Sub) return m.less(signExtend(m, a, size), signExtend(m, b, size));
      return m.xor(
        conditionOf(m, kind, a, b, Condition.Sign),
        conditionOf(m, kind, a, b, Condition.Overflow),
      );
    default:
      if (family === FlagKind.Sub)
        return not(m, m.less(signExtend(m, b, size), signExtend(m, a, size)));
      return m.or(
        conditionOf(m, kind, a, b, Condition.Less),
        conditionOf(m, kind, a, b, Condition.Equal),
      );
  }
}

export function arithmeticFlagsOf(m: Arithmetic, kind: number, a: Value32, b: Value32): Value32 {
  if (kind === FlagKind.Explicit) return a;
  if (isCount(kind)) return arithmeticFlagsOf(m, FlagKind.Result, a, flagsOfCount(m, kind, a, b));
  const zero = m.shl(conditionOf(m, kind, a, b, Condition.Equal), FlagBit.Zero);
  const sign = m.shl(conditionOf(m, kind, a, b, Condition.Sign), FlagBit.Sign);
  const parity = m.shl(conditionOf(m, kind, a, b, Condition.Parity), FlagBit.Parity);
  const fromResult = m.or(m.or(zero, sign), parity);
  if (kind === FlagKind.Result) return m.or(fromResult, b);
  const carry = conditionOf(m, kind, a, b, Condition.Below);
  const overflow = conditionOf(m, kind, a, b, Condition.Overflow);
  const adjust = m.and(m.xor(m.xor(a, b), m.sub(a, b)), Flag.Adjust);
  return m.or(fromResult, m.or(carryAndOverflow(m, carry, overflow), adjust));
}

export function readEflags(state: Int32Array): number {
  const arithmetic = arithmeticFlagsOf(
    numbers,
    state[Word.FlagKind],
    state[Word.FlagA],
    state[Word.FlagB],
  );
  return state[Word.Flags] | (arithmetic as number);
}

export function writeArithmeticFlags(state: Int32Array, flags: number): void {
  state[Word.FlagKind] = FlagKind.Explicit;
  state[Word.FlagA] = flags & Flag.Arithmetic;
  state[Word.FlagB] = 0;
}

export function writeZeroFlag(state: Int32Array, set: boolean): void {
  writeArithmeticFlags(state, (readEflags(state) & ~Flag.Zero) | (set ? Flag.Zero : 0));
}
