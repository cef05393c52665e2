import assert from 'node:assert/strict';
import { readDisks } from '../../src/build';
import { CPU_COUNTS, SHELL_SCRIPT, startedCpus } from '../emulator/shell-script';
import { buildSystem } from '../support/guest';
import { withQemu } from '../support/qemu';

describe('the images that our engines boot give the same shell in QEMU', () => {
  for (const cpus of CPU_COUNTS) {
    it(`with ${cpus} CPU${cpus > 1 ? 's' : ''}`, async () => {
      const { boot, fs } = readDisks(await buildSystem());
      await withQemu({ disks: [boot, fs], cpus }, async (qemu) => {
        assert.equal(startedCpus(await qemu.waitForPrompt()), cpus);
        for (const [command, output] of SHELL_SCRIPT)
          assert.equal(await qemu.command(command), output);
      });
    });
  }
});
