import type { Arithmetic } from './builder';

const TWO_TO_16 = 0x10000;
const TWO_TO_32 = 0x100000000;

/** Arithmetic on values that are known. */
export class Numbers implements Arithmetic {
  add(a: number, b: number): number {
    return (a + b) | 0;
  }
  sub(a: number, b: number): number {
    return (a - b) | 0;
  }
  mul(a: number, b: number): number {
    return Math.imul(a, b);
  }
  // The product is 64 bits and a double holds 53, so these go half a word at a time.
  mulHighUnsigned(a: number, b: number): number {
    const low = Math.floor(((a >>> 0) * (b & 0xffff)) / TWO_TO_16);
    return Math.floor(((a >>> 0) * (b >>> 16) + low) / TWO_TO_16) | 0;
  }
  mulHighSigned(a: number, b: number): number {
    return (this.mulHighUnsigned(a, b) - ((a >> 31) & b) - ((b >> 31) & a)) | 0;
  }
  divide(high: number, low: number, divisor: number): number {
    const unsigned = divisor >>> 0;
    const upper = (high >>> 0) * TWO_TO_16 + (low >>> 16);
    const lower = (upper % unsigned) * TWO_TO_16 + (low & 0xffff);
    return (
      ((Math.floor(upper / unsigned) * TWO_TO_16 + Math.floor(lower / unsigned)) % TWO_TO_32) | 0
    );
  }
  and(a: number, b: number): number {
    return a & b;
  }
  or(a: number, b: number): number {
    return a | b;
  }
  xor(a: number, b: number): number {
    return a ^ b;
  }
  shl(a: number, count: number): number {
    return a << count;
  }
  shr(a: number, count: number): number {
    return (a >>> count) | 0;
  }
  sar(a: number, count: number): number {
    return a >> count;
  }
  equal(a: number, b: number): number {
    return a === b ? 1 : 0;
  }
  below(a: number, b: number): number {
    return a >>> 0 < b >>> 0 ? 1 : 0;
  }
  less(a: number, b: number): number {
    return a < b ? 1 : 0;
  }
  select(condition: number, ifSet: number, ifZero: number): number {
    return condition !== 0 ? ifSet : ifZero;
  }
  countOnes(a: number): number {
    const pairs = a - ((a >>> 1) & 0x55555555);
    const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
    return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  }
  leadingZeros(a: number): number {
    return Math.clz32(a);
  }
}

export const numbers = new Numbers();
