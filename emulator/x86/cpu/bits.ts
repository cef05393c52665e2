import type { Arithmetic, Value32 } from '../../jit/builder';

/** Sizes are in bytes. */
export function maskOf(size: number): number {
  return (-1 >>> (32 - size * 8)) | 0;
}

export function truncate(m: Arithmetic, value: Value32, size: number): Value32 {
  return size === 4 ? value : m.and(value, maskOf(size));
}

export function signExtend(m: Arithmetic, value: Value32, size: number): Value32 {
  const spare = 32 - size * 8;
  return size === 4 ? value : m.sar(m.shl(value, spare), spare);
}

export function bit(m: Arithmetic, value: Value32, index: Value32): Value32 {
  return m.and(m.shr(value, index), 1);
}

export function signBit(m: Arithmetic, value: Value32, size: number): Value32 {
  return bit(m, value, size * 8 - 1);
}

export function not(m: Arithmetic, condition: Value32): Value32 {
  return m.equal(condition, 0);
}
