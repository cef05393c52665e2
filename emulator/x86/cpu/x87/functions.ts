/**
 * The operations behind a maths library. They are rare, so they use `bigint` or the host's doubles.
 */

import { propagatesNaN } from './arithmetic';
import { fromDouble, writeDouble } from './formats';
import { Kind, Real } from './real';
import {
  RoundingContext,
  Exception,
  EXTENDED,
  invalid,
  round,
  Rounding,
  roundToInteger,
} from './rounding';

/** Enough to carry any number from one end of the range to beyond the other. */
const MAX_SCALE_EXPONENT = 17;

function significandOf(x: Real): bigint {
  return (BigInt(x.high >>> 0) << 32n) | BigInt(x.low >>> 0);
}

/** `value`, of at most 96 bits, times 2^`scale`. */
function setScaled(x: Real, negative: boolean, value: bigint, scale: number): void {
  const word = (shift: bigint): number => Number(BigInt.asIntN(32, value >> shift));
  x.setFinite(negative, scale + 95, word(64n), word(32n), word(0n));
}

export function squareRoot(env: RoundingContext, x: Real): void {
  if (propagatesNaN(env, x, x) || x.kind === Kind.Zero) return;
  if (x.negative) return invalid(env, x);
  if (x.kind === Kind.Infinite) return;
  // Widen to an even power of two, so far that the root has bits to spare for rounding.
  const widening = 81 + (x.exponent & 1);
  const square = significandOf(x) << BigInt(widening);
  let root = BigInt(Math.ceil(Math.sqrt(Number(square))));
  root = (root + square / root) >> 1n;
  while (root * root > square) root--;
  const sticky = root * root === square ? 0n : 1n;
  setScaled(x, false, root | sticky, (x.exponent - 63 - widening) / 2);
  round(env, x, env.precision);
}

/**
 * Leaves the remainder in `a`, and returns the quotient's last three bits. The hardware may stop
 * part of the way and ask to be run again; this always finishes.
 */
export function remainder(env: RoundingContext, a: Real, b: Real, nearest: boolean): number {
  if (propagatesNaN(env, a, b)) return 0;
  if (a.kind === Kind.Infinite || b.kind === Kind.Zero) invalid(env, a);
  if (a.kind !== Kind.Finite || b.kind !== Kind.Finite || a.exponent < b.exponent - 1) return 0;
  const unit = Math.min(a.exponent, b.exponent);
  const dividend = significandOf(a) << BigInt(a.exponent - unit);
  const divisor = significandOf(b) << BigInt(b.exponent - unit);
  const quotient = Number((dividend / divisor) & 7n);
  const rest = dividend % divisor;
  const over = nearest && (2n * rest > divisor || (2n * rest === divisor && (quotient & 1) === 1));
  setScaled(a, a.negative !== over, over ? divisor - rest : rest, unit - 63);
  return (quotient + Number(over)) & 7;
}

/** `a` times two to the whole part of `b`. */
export function scale(env: RoundingContext, a: Real, b: Real): void {
  if (propagatesNaN(env, a, b)) return;
  if (b.kind === Kind.Infinite) {
    if (a.kind === (b.negative ? Kind.Infinite : Kind.Zero)) invalid(env, a);
    else a.setSpecial(b.negative ? Kind.Zero : Kind.Infinite, a.negative);
    return;
  }
  if (a.kind !== Kind.Finite) return;
  roundToInteger(Object.assign(new RoundingContext(), { rounding: Rounding.TowardZero }), b);
  const places = b.high >>> (31 - Math.min(b.exponent, MAX_SCALE_EXPONENT));
  a.exponent += b.negative ? -places : places;
  round(env, a, EXTENDED);
}

/** Splits `x`, which keeps its significand. */
export function extract(env: RoundingContext, x: Real, exponent: Real): void {
  if (propagatesNaN(env, x, x)) exponent.copy(x);
  else if (x.kind === Kind.Finite) exponent.setFinite(x.exponent < 0, 63, 0, Math.abs(x.exponent));
  else exponent.setSpecial(Kind.Infinite, x.kind === Kind.Zero);
  if (x.kind === Kind.Zero) env.exceptions |= Exception.DivideByZero;
  x.exponent = 0;
}

const double = new DataView(new ArrayBuffer(8));

function toNumber(x: Real): number {
  const words = new Int32Array(2);
  writeDouble(new RoundingContext(), new Real().copy(x), words, 0);
  double.setInt32(0, words[1]);
  double.setInt32(4, words[0]);
  return double.getFloat64(0);
}

/** Leaves `f(a, b)` in `a`, to the 53 bits and the range of a double. */
export function approximate(
  env: RoundingContext,
  a: Real,
  b: Real,
  f: (a: number, b: number) => number,
): void {
  if (propagatesNaN(env, a, b)) return;
  const result = f(toNumber(a), toNumber(b));
  if (Number.isNaN(result)) return invalid(env, a);
  double.setFloat64(0, result);
  fromDouble(a, double.getInt32(4), double.getInt32(0));
  if (a.kind === Kind.Finite) env.exceptions |= Exception.Inexact;
}
