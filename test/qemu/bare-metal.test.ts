import assert from 'node:assert/strict';
import { runInQemu } from '../emulator/bare-metal/in-qemu';
import { disksFor, expectedOutput, PROGRAMS } from '../emulator/bare-metal/programs';

describe('QEMU prints what our emulator must print', () => {
  for (const { name, cpus } of PROGRAMS.filter(({ onQemu }) => onQemu !== false)) {
    it(name, async () => {
      const { output } = await runInQemu(disksFor(name), cpus);
      assert.equal(output, expectedOutput(name));
    });
  }
});
