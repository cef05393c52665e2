import assert from 'node:assert/strict';
import { bootGuest } from '../support/guest';
import { CPU_COUNTS, SHELL_SCRIPT, startedCpus } from './shell-script';

describe('the bundled images boot to a working shell', () => {
  for (const engine of ['interpreter', 'jit'] as const) {
    for (const cpus of CPU_COUNTS) {
      it(`with the ${engine} and ${cpus} CPU${cpus > 1 ? 's' : ''}`, async () => {
        const guest = await bootGuest({ engine, cpus });
        assert.equal(startedCpus(guest.transcript), cpus);
        for (const [command, output] of SHELL_SCRIPT) assert.equal(guest.run(command), output);
      });
    }
  }
});
