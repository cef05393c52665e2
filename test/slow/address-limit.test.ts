import assert from 'node:assert/strict';
import { CLI, type Outcome, startNode } from '../recording/command';

function under(limit: number, ...args: string[]): Promise<Outcome> {
  return startNode([CLI, ...args, '--jobs', '8'], `ulimit -v ${limit}`).outcome;
}

// Other systems have no such limit.
if (process.platform === 'linux') {
  describe('under a limit on address space, with more jobs than fit', () => {
    for (const command of [
      ['check', '--only', 'sml'],
      ['compare', '-c', 'echo'],
    ]) {
      for (const limit of [8_000_000, 4_000_000]) {
        it(`${command[0]} works in ${limit} KB`, async () => {
          const { status, stdout, stderr } = await under(limit, ...command);
          assert.equal(status, 0, stdout + stderr);
        });
      }

      it(`${command[0]} blames the limit, not the tree, where no machine fits`, async () => {
        const { status, stderr } = await under(2_000_000, ...command);
        assert.equal(status, 2, stderr);
        assert.match(stderr, /^xv6-workbench: There is no room .*ulimit -v 2000000/m);
      });
    }
  });
}
