import assert from 'node:assert/strict';
import { runInQemu } from '../emulator/bare-metal/in-qemu';
import { disksToRun, everyInstruction, outcomesOf } from '../emulator/every-instruction';

/** Where some version of QEMU departs from the manual, and we do not. */
const QEMU_DIFFERS = [
  // It ignores the reg field, and takes these for `mov` and `pop`.
  /^(Xabort|Xbegin|XOP)/,
  // It runs SSE instructions that have an MMX register, though SSE is not enabled.
  /^(Cvtpi2p|Cvtt?p[ds]2pi|Movdq2q|Movq2dq)/,
  // It refuses these, which real processors run.
  /^(Int1|Reservednop_\w+_0F18)/,
];

describe("QEMU's default CPU", () => {
  it('refuses as invalid the instructions that ours does, and no others', async () => {
    const encodings = everyInstruction();
    const ours = outcomesOf(encodings);
    const { output } = await runInQemu(disksToRun(encodings));
    assert.equal(output.length, encodings.length);
    const differing = encodings
      .filter((_, index) => (ours[index] === 'refused') !== (output[index] === 'U'))
      .map(({ name }) => name)
      .filter((name) => !QEMU_DIFFERS.some((pattern) => pattern.test(name)));
    assert.deepEqual(differing, []);
  });
});
