import assert from 'node:assert/strict';
import {
  compute,
  type EvaluationContext,
  locate,
  NOWHERE,
} from '../../src/formats/dwarf/evaluator';
import { toBytes } from '../../src/formats/numbers';

/** DW_OP_ codes. */
const [deref, const1s, const8u, div, minus, mul, shl, shr, shra, lt, skip] = [
  0x06, 0x09, 0x0e, 0x1b, 0x1c, 0x1e, 0x24, 0x25, 0x26, 0x2d, 0x2f,
];
const [lit0, breg0, stackValue] = [0x30, 0x70, 0x9f];
const MINUS_ONE = [const1s, 0xff];
/** Needs all 64 bits, so a `number` would round it. */
const WIDE = 0xfedcba9876543211n;

const context: EvaluationContext = {
  register: (register) => (register === 0 ? WIDE : undefined),
  read: (address, size) => BigInt(100 * address + size),
};

describe('a DWARF expression', () => {
  const cases: [string, number[], narrow: bigint | undefined, wide: bigint | undefined][] = [
    ['wraps around', [lit0, lit0 + 1, minus], 0xffffffffn, 0xffffffffffffffffn],
    ['adds to a register', [breg0, 2], 0x76543213n, WIDE + 2n],
    ['multiplies', [breg0, 0, lit0 + 16, mul], 0x65432110n, 0xedcba98765432110n],
    ['shifts left', [lit0 + 3, lit0 + 31, shl], 0x80000000n, 0x180000000n],
    ['shifts in zeros', [...MINUS_ONE, lit0 + 28, shr], 0xfn, 0xfffffffffn],
    ['shifts in the sign', [breg0, 0, lit0 + 28, shra], 7n, 0xffffffffedcba987n],
    ['shifts by more than the width', [lit0 + 1, ...MINUS_ONE, shl], 0n, 0n],
    ['compares with sign', [breg0, 0, lit0, lt], 0n, 1n],
    ['reads a word of memory', [lit0 + 5, deref], 504n, 508n],
    ['takes a constant only if it fits', [const8u, ...toBytes(WIDE, 8)], undefined, WIDE],
    ['gives up on a division by zero', [lit0 + 1, lit0, div], undefined, undefined],
  ];
  for (const [name, code, narrow, wide] of cases) {
    it(`${name}, with addresses of 4 and of 8 bytes`, () => {
      const results = [4, 8].map((size) => compute(Uint8Array.from(code), size, context));
      assert.deepEqual(results, [narrow, wide]);
    });
  }

  it('keeps every bit of a value that is in no place', () => {
    assert.deepEqual(locate(Uint8Array.of(breg0, 0, stackValue), 8, context), {
      kind: 'constant',
      bytes: toBytes(WIDE, 8),
    });
  });

  it('is nowhere if it needs a register that is unknown', () => {
    assert.equal(locate(Uint8Array.of(breg0 + 1, 0), 8, context), NOWHERE);
  });

  it('is refused if it loops, or takes from an empty stack', () => {
    assert.throws(() => locate(Uint8Array.of(skip, 0xfd, 0xff), 8, context), /does not end/);
    assert.throws(() => locate(Uint8Array.of(lit0, minus), 8, context), /empty stack/);
  });
});
