/** The x87's `long double`: a 64-bit significand, then a 15-bit exponent and the sign. */

import { fromBytes, toBytes } from '../../formats/numbers';
import type { FloatEncoding } from '../architecture';

const EXPONENT_BIAS = 16383;

export const LONG_DOUBLE: FloatEncoding = {
  decode(bytes) {
    if (bytes.length < 10) return NaN;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const top = view.getUint16(8, true);
    const significand = Number(view.getBigUint64(0, true)) / 2 ** 63;
    if ((top & 0x7fff) === 0x7fff && significand !== 1) return NaN;
    return (top & 0x8000 ? -1 : 1) * significand * 2 ** ((top & 0x7fff) - EXPONENT_BIAS);
  },

  encode(number, size) {
    const bits = fromBytes(new Uint8Array(Float64Array.of(number).buffer));
    const exponent = (bits >> 52n) & 0x7ffn;
    const wide = exponent === 0x7ffn ? 0x7fffn : exponent + BigInt(EXPONENT_BIAS - 1023);
    const magnitude = (wide << 64n) | (1n << 63n) | (BigInt.asUintN(52, bits) << 11n);
    return toBytes(((bits >> 63n) << 79n) | (exponent === 0n ? 0n : magnitude), size);
  },
};
