import type { Arithmetic, Value } from './builder';

/** Sizes are in bytes. */
export function maskOf(size: number): number {
  return (-1 >>> (32 - size * 8)) | 0;
}

export function truncate(m: Arithmetic, value: Value, size: number): Value {
  return size === 4 ? value : m.and(value, maskOf(size));
}

export function signExtend(m: Arithmetic, value: Value, size: number): Value {
  const spare = 32 - size * 8;
  return size === 4 ? value : m.sar(m.shl(value, spare), spare);
}

export function bit(m: Arithmetic, value: Value, index: Value): Value {
  return m.and(m.shr(value, index), 1);
}

export function signBit(m: Arithmetic, value: Value, size: number): Value {
  return bit(m, value, size * 8 - 1);
}

export function not(m: Arithmetic, condition: Value): Value {
  return m.equal(condition, 0);
}
