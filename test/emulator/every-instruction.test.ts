import assert from 'node:assert/strict';
import { describeInvalidOpcode } from '../../src/arch/x86/invalid-opcode';
import { everyInstruction, outcomesOf } from './every-instruction';

function explain(bytes: readonly number[]): string {
  const code = Uint8Array.from([...bytes, ...Buffer.alloc(32)]);
  const read = (at: number, length: number): Uint8Array => code.subarray(at, at + length);
  return describeInvalidOpcode({ read, write: () => false }, 0);
}

const explainHex = (text: string): string => explain([...Buffer.from(text, 'hex')]);

describe('an instruction that the CPU lacks', () => {
  it('is named, by a stop or with its fault, and never put down to corruption', () => {
    const encodings = everyInstruction();
    const outcomes = outcomesOf(encodings);
    assert.ok(encodings.length > 2000 && outcomes.length === encodings.length);
    const blamed = encodings.filter(
      ({ bytes }, index) =>
        outcomes[index] === 'refused' && !/it (executed|reached)/.test(explain(bytes)),
    );
    // Reserved and undocumented encodings.
    assert.deepEqual([...new Set(blamed.map(({ name }) => name.split('_')[0]))].sort(), [
      'Reservednop',
      'Test',
      'Ud0',
      'Ud1',
    ]);
  });

  for (const [code, words] of Object.entries({
    f30fb8c3: /^it executed popcnt, an instruction that this CPU does not offer/,
    '0f01f9': /^it executed rdtscp, /,
    '0fc7f0': /^it executed rdrand, /,
    '0fae38': /^it executed clflush, /,
    '660fefc0': /^it executed pxor, an SSE instruction, and the kernel has not enabled SSE/,
    '0f0b': /^it reached ud2/,
    ffff: /^the bytes at 0x0 are no instruction/,
    f090: /^the bytes at 0x0 are no instruction/,
  })) {
    it(`is told from other bytes: ${code}`, () => assert.match(explainHex(code), words));
  }
});
