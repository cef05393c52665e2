import type { AccessSize } from '../../../memory/layout';
import { maskOf, not, signExtend } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { Vector } from '../fault';
import { carryAndOverflow, FlagKind, setFlags } from '../flags';
import type { Semantics } from '../instruction';
import { Word } from '../state';
import { AH, read, readRegister, write, writeRegister } from './operands';

/** Where the upper half of a product or dividend lives. */
function upperRegister(size: AccessSize): number {
  return size === 1 ? AH : Word.Edx;
}

/** Gives the lower and upper halves, and sets the flags. */
function product(
  b: X86Builder,
  x: Value32,
  y: Value32,
  size: AccessSize,
  signed: boolean,
): [Value32, Value32] {
  const low = signed ? b.mul(signExtend(b, x, size), signExtend(b, y, size)) : b.mul(x, y);
  let high: Value32;
  if (size === 4) high = signed ? b.mulHighSigned(x, y) : b.mulHighUnsigned(x, y);
  else high = signed ? b.sar(low, size * 8) : b.shr(low, size * 8);
  const result = signExtend(b, low, size);
  const overflow = not(b, b.equal(high, signed ? b.sar(result, 31) : 0));
  setFlags(b, FlagKind.Result, result, carryAndOverflow(b, overflow, overflow));
  return [low, high];
}

function widening(signed: boolean): Semantics {
  return (b, { first }) => {
    const { size } = first;
    const [low, high] = product(b, readRegister(b, Word.Eax, size), read(b, first), size, signed);
    writeRegister(b, Word.Eax, size, low);
    writeRegister(b, upperRegister(size), size, high);
  };
}

export const mul = widening(false);
export const imulWidening = widening(true);

export const imul: Semantics = (b, { first, second }) =>
  write(b, first, product(b, read(b, first), read(b, second), first.size, true)[0]);

export const imulImmediate: Semantics = (b, { first, second, third }) =>
  write(b, first, product(b, read(b, second), read(b, third), first.size, true)[0]);

/** The dividend as the upper and lower words of 64 bits. */
function dividend(b: X86Builder, size: AccessSize, signed: boolean): [Value32, Value32] {
  const upper = readRegister(b, upperRegister(size), size);
  const lower = readRegister(b, Word.Eax, size);
  if (size === 4) return [upper, lower];
  const whole = b.or(b.shl(upper, size * 8), lower);
  if (!signed) return [0, whole];
  const extended = signExtend(b, whole, size * 2);
  return [b.sar(extended, 31), extended];
}

function quotientUpTo(
  b: X86Builder,
  high: Value32,
  low: Value32,
  divisor: Value32,
  most: Value32,
): Value32 {
  b.faultIf(not(b, b.below(high, divisor)), Vector.DivideError);
  const quotient = b.divide(high, low, divisor);
  if (most !== -1) b.faultIf(b.below(most, quotient), Vector.DivideError);
  return quotient;
}

function writeDivision(
  b: X86Builder,
  size: AccessSize,
  low: Value32,
  divisor: Value32,
  quotient: Value32,
): void {
  writeRegister(b, Word.Eax, size, quotient);
  writeRegister(b, upperRegister(size), size, b.sub(low, b.mul(quotient, divisor)));
}

export const div: Semantics = (b, { first }) => {
  const divisor = read(b, first);
  const [high, low] = dividend(b, first.size, false);
  writeDivision(
    b,
    first.size,
    low,
    divisor,
    quotientUpTo(b, high, low, divisor, maskOf(first.size)),
  );
};

export const idiv: Semantics = (b, { first }) => {
  const { size } = first;
  // This negates a value if `sign` is -1, and keeps it if `sign` is 0.
  const withSign = (value: Value32, sign: Value32): Value32 => b.sub(b.xor(value, sign), sign);
  const divisor = signExtend(b, read(b, first), size);
  const [high, low] = dividend(b, size, true);
  const dividendSign = b.sar(high, 31);
  const divisorSign = b.sar(divisor, 31);
  const sign = b.xor(dividendSign, divisorSign);
  const magnitude = quotientUpTo(
    b,
    b.add(b.xor(high, dividendSign), b.and(dividendSign, not(b, low))),
    withSign(low, dividendSign),
    withSign(divisor, divisorSign),
    b.sub(maskOf(size) >>> 1, sign),
  );
  writeDivision(b, size, low, divisor, withSign(magnitude, sign));
};

export const extendAccumulator: Semantics = (b, { operandSize }) =>
  writeRegister(b, Word.Eax, operandSize, signExtend(b, b.get(Word.Eax), operandSize / 2));

export const extendIntoEdx: Semantics = (b, { operandSize }) =>
  writeRegister(b, Word.Edx, operandSize, b.sar(signExtend(b, b.get(Word.Eax), operandSize), 31));
