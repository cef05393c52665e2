/**
 * Each operation leaves its correctly rounded result in its first operand, and may spoil the
 * second.
 */

import { numbers } from '../../../jit/numbers';
import { compareMagnitudes, compareSignificands, Kind, QUIET_BIT, Real, TOP_BIT } from './real';
import { type RoundingContext, Exception, invalid, round, Rounding } from './rounding';

const TWO_TO_32 = 2 ** 32;
const spare = new Real();

/** If either operand is no number, makes `a` the NaN that results. */
export function propagatesNaN(env: RoundingContext, a: Real, b: Real): boolean {
  if (a.kind < Kind.NaN && b.kind < Kind.NaN) return false;
  if (a.kind === Kind.Malformed || b.kind === Kind.Malformed) {
    invalid(env, a);
    return true;
  }
  if (a.isSignalling || b.isSignalling) env.exceptions |= Exception.Invalid;
  // Of two NaNs, the larger significand wins, and then the positive one.
  const order = a.kind - b.kind || compareSignificands(a, b) || (a.negative ? -1 : 1);
  if (order < 0) a.copy(b);
  a.high |= QUIET_BIT;
  return true;
}

export function add(env: RoundingContext, a: Real, b: Real): void {
  if (!propagatesNaN(env, a, b)) addNumbers(env, a, b);
}

export function subtract(env: RoundingContext, a: Real, b: Real): void {
  if (propagatesNaN(env, a, b)) return;
  b.negative = !b.negative;
  addNumbers(env, a, b);
}

function addNumbers(env: RoundingContext, a: Real, b: Real): void {
  const order = compareMagnitudes(a, b);
  const opposed = a.negative !== b.negative;
  if (order === 0 && opposed) {
    if (a.kind === Kind.Infinite) invalid(env, a);
    else a.setSpecial(Kind.Zero, env.rounding === Rounding.Down);
    return;
  }
  let smaller = b;
  if (order < 0) {
    smaller = spare.copy(a);
    a.copy(b);
  }
  if (a.kind === Kind.Finite && smaller.kind === Kind.Finite) {
    smaller.shiftRight(a.exponent - smaller.exponent);
    if (opposed) subtractAligned(a, smaller);
    else addAligned(a, smaller);
  }
  round(env, a, env.precision);
}

function addAligned(a: Real, b: Real): void {
  const low = (a.low >>> 0) + (b.low >>> 0);
  const high = (a.high >>> 0) + (b.high >>> 0) + (low >= TWO_TO_32 ? 1 : 0);
  a.high = high | 0;
  a.low = low | 0;
  a.extra = b.extra;
  if (high < TWO_TO_32) return;
  a.shiftRight(1);
  a.high |= TOP_BIT;
}

function subtractAligned(a: Real, b: Real): void {
  const low = (a.low >>> 0) - (b.low >>> 0) - (b.extra === 0 ? 0 : 1);
  a.high = (a.high - b.high - (low < 0 ? 1 : 0)) | 0;
  a.low = low | 0;
  a.extra = -b.extra | 0;
  a.normalise();
}

const lowOf = (a: number, b: number): number => Math.imul(a, b) >>> 0;
const highOf = (a: number, b: number): number => numbers.mulHighUnsigned(a, b) >>> 0;
/** What a sum or difference of words passes on to the next word up. */
const carryOf = (sum: number): number => Math.floor(sum / TWO_TO_32);

export function multiply(env: RoundingContext, a: Real, b: Real): void {
  if (propagatesNaN(env, a, b)) return;
  const negative = a.negative !== b.negative;
  if (a.kind !== Kind.Finite || b.kind !== Kind.Finite) {
    if (a.kind !== Kind.Finite && b.kind !== Kind.Finite && a.kind !== b.kind) invalid(env, a);
    else a.setSpecial(a.kind === Kind.Finite ? b.kind : a.kind, negative);
    return;
  }
  const second = highOf(a.low, b.low) + lowOf(a.low, b.high) + lowOf(a.high, b.low);
  const third =
    highOf(a.low, b.high) + highOf(a.high, b.low) + lowOf(a.high, b.high) + carryOf(second);
  const fourth = highOf(a.high, b.high) + carryOf(third);
  const sticky = Math.imul(a.low, b.low) === 0 ? 0 : 1;
  a.setFinite(negative, a.exponent + b.exponent + 1, fourth, third, second | sticky);
  round(env, a, env.precision);
}

export function divide(env: RoundingContext, a: Real, b: Real): void {
  if (propagatesNaN(env, a, b)) return;
  const negative = a.negative !== b.negative;
  if (a.kind !== Kind.Finite || b.kind !== Kind.Finite) {
    if (a.kind === b.kind) return invalid(env, a);
    if (a.kind === Kind.Finite && b.kind === Kind.Zero) env.exceptions |= Exception.DivideByZero;
    a.setSpecial(a.kind > b.kind ? Kind.Infinite : Kind.Zero, negative);
    return;
  }
  // Long division in base 2^32. The remainder, in `a`, must start out below the divisor.
  if (compareSignificands(a, b) >= 0) a.shiftRight(1);
  const high = nextDigit(a, b);
  const low = nextDigit(a, b);
  const extra = nextDigit(a, b);
  const sticky = (a.high | a.low) === 0 ? 0 : 1;
  a.setFinite(negative, a.exponent - b.exponent - 1, high, low, extra | sticky);
  round(env, a, env.precision);
}

/** Divides the 96 bits of `rest` by the 64 of `divisor`, and moves what remains up by a word. */
function nextDigit(rest: Real, divisor: Real): number {
  const divisorHigh = divisor.high >>> 0;
  const divisorLow = divisor.low >>> 0;
  const ratio =
    ((rest.high >>> 0) * TWO_TO_32 + (rest.low >>> 0)) / (divisorHigh + divisorLow / TWO_TO_32);
  // The estimate is within one of the truth, so this is at most two too large.
  let digit = Math.min(Math.floor(ratio) + 1, TWO_TO_32 - 1) | 0;
  let low = (rest.extra >>> 0) - lowOf(digit, divisor.low);
  let high = (rest.low >>> 0) - highOf(digit, divisor.low) - lowOf(digit, divisor.high);
  high += ((rest.high >>> 0) - highOf(digit, divisor.high)) * TWO_TO_32;
  while (high + carryOf(low) < 0) {
    digit = (digit - 1) | 0;
    low += divisorLow;
    high += divisorHigh;
  }
  rest.high = (high + carryOf(low)) | 0;
  rest.low = low | 0;
  rest.extra = 0;
  return digit;
}

/** The sign of `a - b`, or NaN. Unless `quiet`, a quiet NaN too is an invalid operand. */
export function compare(env: RoundingContext, a: Real, b: Real, quiet: boolean): number {
  if (propagatesNaN(env, a, b)) {
    if (!quiet) env.exceptions |= Exception.Invalid;
    return NaN;
  }
  if (a.kind === Kind.Zero && b.kind === Kind.Zero) return 0;
  const order = a.negative === b.negative ? compareMagnitudes(a, b) : 1;
  return a.negative ? -order : order;
}
