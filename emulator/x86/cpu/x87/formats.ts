/** Between `Real` and the bits of each format, which are held in words, least significant first. */

import { propagatesNaN } from './arithmetic';
import { Kind, type Real, TOP_BIT } from './real';
import {
  DOUBLE,
  type RoundingContext,
  Exception,
  EXTENDED,
  type FloatFormat,
  round,
  roundToInteger,
  SINGLE,
} from './rounding';

/** Which of an extended number's three words holds its sign and exponent. */
export const SIGN_WORD = 2;
export const SIGN_OF_EXTENDED = 0x8000;

/** `high` has a place for the leading one, which only the extended format fills in itself. */
function unpack(
  x: Real,
  format: FloatFormat,
  negative: boolean,
  biased: number,
  high: number,
  low: number,
): Real {
  const { maxExponent } = format;
  if (biased <= 2 * maxExponent) {
    return x.setFinite(negative, Math.max(biased, 1) - maxExponent, high, low);
  }
  if (high === TOP_BIT && low === 0) return x.setSpecial(Kind.Infinite, negative);
  return x.setSpecial(Kind.NaN, negative, high, low);
}

/**
 * Returns the biased exponent, and leaves the stored significand in `x`, which must fit `format`.
 */
function pack(x: Real, { maxExponent }: FloatFormat): number {
  if (x.kind === Kind.Zero) return 0;
  if (x.kind !== Kind.Finite) {
    x.high |= TOP_BIT;
    return 2 * maxExponent + 1;
  }
  const biased = x.exponent + maxExponent;
  if (biased > 0) return biased;
  x.shiftRight(1 - biased);
  return 0;
}

export function readExtended(x: Real, words: Int32Array, at: number): Real {
  const high = words[at + 1];
  const biased = words[at + SIGN_WORD] & ~SIGN_OF_EXTENDED;
  const negative = words[at + SIGN_WORD] !== biased;
  if (biased !== 0 && high >= 0) return x.setSpecial(Kind.Malformed, negative);
  return unpack(x, EXTENDED, negative, biased, high, words[at]);
}

export function writeExtended(x: Real, words: Int32Array, at: number): void {
  words[at + SIGN_WORD] = pack(x, EXTENDED) | (x.negative ? SIGN_OF_EXTENDED : 0);
  words[at + 1] = x.high;
  words[at] = x.low;
}

export function fromSingle(x: Real, bits: number): Real {
  const biased = (bits >>> 23) & 0xff;
  return unpack(x, SINGLE, bits < 0, biased, ((bits << 8) & ~TOP_BIT) | (biased ? TOP_BIT : 0), 0);
}

export function fromDouble(x: Real, low: number, high: number): Real {
  const biased = (high >>> 20) & 0x7ff;
  const fraction = ((high << 11) | (low >>> 21)) & ~TOP_BIT;
  return unpack(x, DOUBLE, high < 0, biased, fraction | (biased ? TOP_BIT : 0), low << 11);
}

export function fromInteger(x: Real, low: number, high: number): Real {
  if (high >= 0) return x.setFinite(false, 63, high, low);
  return x.setFinite(true, 63, low === 0 ? -high : ~high, -low);
}

export function writeSingle(env: RoundingContext, x: Real, words: Int32Array, at: number): void {
  if (!propagatesNaN(env, x, x)) round(env, x, SINGLE);
  const biased = pack(x, SINGLE);
  words[at] = (x.negative ? TOP_BIT : 0) | (biased << 23) | ((x.high & ~TOP_BIT) >>> 8);
}

export function writeDouble(env: RoundingContext, x: Real, words: Int32Array, at: number): void {
  if (!propagatesNaN(env, x, x)) round(env, x, DOUBLE);
  const biased = pack(x, DOUBLE);
  words[at] = (x.high << 21) | (x.low >>> 11);
  words[at + 1] = (x.negative ? TOP_BIT : 0) | (biased << 20) | ((x.high & ~TOP_BIT) >>> 11);
}

/**
 * Writes two words. What does not fit in `bits` is invalid, and becomes the most negative integer.
 */
export function writeInteger(
  env: RoundingContext,
  x: Real,
  bits: number,
  words: Int32Array,
  at: number,
): void {
  const before = env.exceptions;
  roundToInteger(env, x);
  const isLeast = x.negative && x.exponent === bits - 1 && x.high === TOP_BIT && x.low === 0;
  if (x.kind > Kind.Finite || (x.exponent >= bits - 1 && !isLeast)) {
    env.exceptions = before | Exception.Invalid;
    x.setFinite(true, bits - 1, TOP_BIT, 0);
  }
  x.shiftRight(63 - x.exponent);
  words[at] = x.negative ? -x.low : x.low;
  words[at + 1] = x.negative ? (x.low === 0 ? -x.high : ~x.high) : x.high;
}
