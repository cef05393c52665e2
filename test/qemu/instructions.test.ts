import { runInQemu } from '../emulator/bare-metal/in-qemu';
import { INTERPRETER } from '../emulator/engines';
import { assertAgreement, disksFor, outcomesIn } from '../emulator/instructions/compare';
import { generateSamples } from '../emulator/instructions/generate';
import { readOutcomes } from '../emulator/instructions/layout';
import { allowForQemu } from '../emulator/instructions/qemu-differences';
import { SEED } from '../emulator/random';

describe('generated cases for every row of the opcode table', () => {
  it('end in the interpreter as they do in QEMU', async () => {
    const samples = generateSamples(SEED);
    const { disk } = await runInQemu(disksFor(samples));
    assertAgreement(samples, outcomesIn(INTERPRETER, samples), readOutcomes(disk), allowForQemu);
  });
});
