/** Operands that lean towards the edges, where the mistakes are. */

import type { Random } from '../random';
import { ALL_SELECTORS, X87_BYTES } from './layout';

export type Values = (random: Random) => number;

const EDGE_BYTES = [
  0, 0, 1, 2, 7, 8, 9, 0x0f, 0x10, 0x11, 0x1f, 0x20, 0x21, 0x7f, 0x80, 0x81, 0x99, 0x9a, 0xfe, 0xff,
  0xff,
];
const EDGE_WORDS = [
  0, 1, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0x8000, 0xffff, 0x10000, 0x7fffffff, 0x80000000,
];

export const edgeValue: Values = (random) => {
  switch (random.below(6)) {
    case 0:
      return random.pick(EDGE_WORDS);
    case 1:
      return -random.pick(EDGE_WORDS) >>> 0;
    case 2:
      return random.between(-40, 40) >>> 0;
    case 3:
      return (
        [0, 8, 16, 24].reduce((word, shift) => word | (random.pick(EDGE_BYTES) << shift), 0) >>> 0
      );
    case 4:
      return random.word() >>> random.below(32);
    default:
      return random.word();
  }
};

export const selectorPair: Values = (random) =>
  (random.pick(ALL_SELECTORS) << 16) | random.pick(ALL_SELECTORS);

/** Long runs of ones or zeros make ties and carries in rounding. */
function fraction(random: Random): number {
  const run = -1 << random.below(32);
  return (
    random.pick([
      0,
      0,
      -1,
      run,
      ~run,
      1 << random.below(32),
      random.word() & run,
      random.word(),
      random.word(),
    ]) >>> 0
  );
}

/** A float, the upper half of a double, or bits for the lower half or an integer. */
export const floatingWord: Values = (random) => {
  if (random.oneIn(3)) return random.oneIn(2) ? fraction(random) : edgeValue(random);
  const [bits, bias] = random.pick([
    [23, 127],
    [20, 1023],
  ]);
  const exponent = random.oneIn(4)
    ? random.pick([0, 1, 2 * bias, 2 * bias + 1])
    : bias + random.between(-30, 66);
  return ((random.below(2) << 31) | (exponent << bits) | (fraction(random) >>> (32 - bits))) >>> 0;
};

const BIAS = 0x3fff;
/** Where each integer and floating format runs out. */
const EDGE_EXPONENTS = [
  -1, 14, 15, 30, 31, 62, 63, 127, -126, -149, 1023, -1022, -1074, 8191, -8191, 16382, -16381,
];

function biasedExponent(random: Random): number {
  if (random.oneIn(8)) return random.pick([0, 0x7fff]);
  if (random.oneIn(4)) return BIAS + random.pick(EDGE_EXPONENTS) + random.between(-1, 1);
  return BIAS + (random.oneIn(2) ? random.between(-2, 3) : random.between(-20, 42));
}

/**
 * A full stack, with all exceptions masked and any rounding. `tame` numbers lie
 * between 1/16 and 1/4, where every transcendental instruction is defined and well conditioned.
 */
export function x87State(random: Random, tame: boolean, anyPrecision: boolean): Buffer {
  const image = Buffer.alloc(X87_BYTES);
  const precision = anyPrecision && random.oneIn(3) ? random.pick([0, 2]) : 3;
  image.writeUInt16LE(tame ? 0x37f : 0x7f | (precision << 8) | (random.below(4) << 10), 0);
  image.writeUInt16LE(random.word() & 0x7d00, 4);
  for (let at = X87_BYTES - 80; at < X87_BYTES; at += 10) {
    const exponent = tame ? BIAS - random.between(3, 4) : biasedExponent(random);
    const empty = !tame && exponent % 0x7fff === 0 && random.oneIn(2);
    const high = empty ? 0 : fraction(random);
    image.writeUInt32LE(empty ? 0 : fraction(random), at);
    image.writeUInt32LE((exponent === 0 ? high >>> 1 : high | 0x80000000) >>> 0, at + 4);
    image.writeUInt16LE(exponent | (!tame && random.oneIn(2) ? 0x8000 : 0), at + 8);
  }
  return image;
}
