import { Kind, QUIET_BIT, Real, TOP_BIT } from './real';

/** As in bits 10 and 11 of the control word. */
export const enum Rounding {
  Nearest,
  Down,
  Up,
  TowardZero,
}

/** As in the status word, and in the control word's masks. */
export const enum Exception {
  Invalid = 0x01,
  DivideByZero = 0x04,
  Overflow = 0x08,
  Underflow = 0x10,
  Inexact = 0x20,
}

export interface FloatFormat {
  /** Of the significand, with its leading one. */
  readonly bits: number;
  /** Also the bias. The least normal exponent is one minus this. */
  readonly maxExponent: number;
}

export const SINGLE: FloatFormat = { bits: 24, maxExponent: 127 };
export const DOUBLE: FloatFormat = { bits: 53, maxExponent: 1023 };
export const EXTENDED: FloatFormat = { bits: 64, maxExponent: 16383 };

/** How one instruction rounds, and the exceptions that it has met. */
export class RoundingContext {
  rounding = Rounding.Nearest;
  /** What the basic operations round to. */
  precision = EXTENDED;
  exceptions = 0;
}

/** The masked response to an invalid operation: the NaN that Intel calls "indefinite". */
export function invalid(env: RoundingContext, x: Real): void {
  env.exceptions |= Exception.Invalid;
  x.setSpecial(Kind.NaN, true, TOP_BIT | QUIET_BIT);
}

function roundsAwayFromZero(env: RoundingContext, negative: boolean): boolean {
  return env.rounding === (negative ? Rounding.Down : Rounding.Up);
}

/** Rounds `extra` away, and returns whether it held anything. Leaves `x` unnormalised. */
function dropExtra(env: RoundingContext, x: Real): boolean {
  if (x.extra === 0) return false;
  const up =
    env.rounding === Rounding.Nearest
      ? x.extra < 0 && (x.extra !== TOP_BIT || (x.low & 1) !== 0)
      : roundsAwayFromZero(env, x.negative);
  env.exceptions |= Exception.Inexact;
  x.extra = 0;
  if (up && (x.low = (x.low + 1) | 0) === 0 && (x.high = (x.high + 1) | 0) === 0) {
    x.high = TOP_BIT;
    x.exponent++;
  }
  return true;
}

/** Underflow is judged on the result as it would be if the exponent had no limit. */
function roundsToNextPower({ rounding }: RoundingContext, x: Real, bits: number): boolean {
  const trial = new Real().copy(x);
  trial.shiftRight(64 - bits);
  dropExtra(Object.assign(new RoundingContext(), { rounding }), trial);
  return trial.normalise().exponent > x.exponent;
}

export function round(env: RoundingContext, x: Real, { bits, maxExponent }: FloatFormat): void {
  if (x.kind !== Kind.Finite) return;
  const belowNormal = Math.max(0, 1 - maxExponent - x.exponent);
  const tiny = belowNormal > 1 || (belowNormal === 1 && !roundsToNextPower(env, x, bits));
  const places = 64 - bits + belowNormal;
  if (places > 0) x.shiftRight(places);
  if (dropExtra(env, x) && tiny) env.exceptions |= Exception.Underflow;
  x.normalise();
  if (x.exponent <= maxExponent) return;

  env.exceptions |= Exception.Overflow | Exception.Inexact;
  if (env.rounding === Rounding.Nearest || roundsAwayFromZero(env, x.negative)) {
    x.setSpecial(Kind.Infinite, x.negative);
  } else if (bits > 32) x.setFinite(x.negative, maxExponent, -1, -1 << (64 - bits));
  else x.setFinite(x.negative, maxExponent, -1 << (32 - bits), 0);
}

export function roundToInteger(env: RoundingContext, x: Real): void {
  if (x.kind !== Kind.Finite || x.exponent >= 63) return;
  x.shiftRight(63 - x.exponent);
  dropExtra(env, x);
  x.normalise();
}
