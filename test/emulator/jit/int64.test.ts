import assert from 'node:assert/strict';
import { binary64, compare64, constant64, narrow, widen } from '../../../emulator/jit/int64';
import { TermEmitter } from '../../../emulator/jit/term-emitter';
import { type Term64, wordTerm } from '../../../emulator/jit/terms';
import { Assembler, ValueType } from '../../../emulator/jit/wasm/assembler';
import { link } from '../../../emulator/jit/wasm/module';
import { createMemory } from '../../../emulator/webassembly';

const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);

/** These lie on both sides of where a sign, a half or a byte of LEB128 ends. */
const VALUES = [0n, 1n, -1n, 63n, 64n, -65n, 1n << 31n, 1n << 32n, -(1n << 63n), (1n << 63n) - 1n];

const ARITHMETIC: [Parameters<typeof binary64>[0], (a: bigint, b: bigint) => bigint][] = [
  ['add64', (a, b) => a + b],
  ['sub64', (a, b) => a - b],
  ['mul64', (a, b) => a * b],
  ['divide64', (a, b) => unsigned(a) / unsigned(b)],
  ['and64', (a, b) => a & b],
  ['or64', (a, b) => a | b],
  ['xor64', (a, b) => a ^ b],
  ['shl64', (a, b) => a << (b & 63n)],
  ['shr64', (a, b) => unsigned(a) >> (b & 63n)],
  ['sar64', (a, b) => a >> (b & 63n)],
];

const COMPARISONS: [Parameters<typeof compare64>[0], (a: bigint, b: bigint) => boolean][] = [
  ['equal64', (a, b) => a === b],
  ['below64', (a, b) => unsigned(a) < unsigned(b)],
  ['less64', (a, b) => a < b],
];

describe("the JIT's 64-bit terms", () => {
  const memory = createMemory(1);
  const cells = new BigInt64Array(memory.buffer);

  /** Compiles terms and runs them, with `argument` as word 0. */
  function evaluate(terms: readonly Term64[], argument = 0): bigint[] {
    const code = new Assembler(1);
    const emitter = new TermEmitter(code, 1);
    terms.forEach((term, index) => {
      emitter.beginInstruction(undefined);
      code.constant(0);
      emitter.emit(term).store(index * 8, 8);
    });
    link(code.constant(0), { memory })(argument);
    return [...cells.subarray(0, terms.length)];
  }

  const pairs = VALUES.flatMap((a) => VALUES.map((b) => [a, b]));

  for (const [op, expected] of ARITHMETIC) {
    it(`agree with BigInt on ${op}`, () => {
      const cases = pairs.filter(([, b]) => op !== 'divide64' || b !== 0n);
      assert.deepEqual(
        evaluate(cases.map(([a, b]) => binary64(op, constant64(a), constant64(b)))),
        cases.map(([a, b]) => BigInt.asIntN(64, expected(a, b))),
      );
    });
  }

  for (const [op, expected] of COMPARISONS) {
    it(`agree with BigInt on ${op}`, () => {
      assert.deepEqual(
        evaluate(pairs.map(([a, b]) => widen(compare64(op, constant64(a), constant64(b)), false))),
        pairs.map(([a, b]) => BigInt(expected(a, b))),
      );
    });
  }

  it('keep a shared value in a local of its own width', () => {
    const wide = widen(wordTerm(0), false);
    const square = binary64('mul64', wide, wide);
    const low = narrow(square);
    const lowTwice = binary64('add64', widen(low, true), widen(low, false));
    const x = 0xffff_4321n;
    const expected = x * x + BigInt.asIntN(32, x * x) + BigInt.asUintN(32, x * x);
    assert.deepEqual(evaluate([binary64('add64', square, lowTwice)], Number(x)), [
      BigInt.asIntN(64, expected),
    ]);
  });

  it('can be loaded from memory', () => {
    const code = new Assembler(0);
    const local = code.newLocal(ValueType.Int64);
    code.constant(0).load(8, 8).set(local).constant(0).get(local).store(0, 8);
    cells.set([0n, -0x1234_5678_9abc_def0n]);
    link(code.constant(0), { memory })();
    assert.equal(cells[0], -0x1234_5678_9abc_def0n);
  });
});
