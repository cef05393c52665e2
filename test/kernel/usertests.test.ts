import assert from 'node:assert/strict';
import { bootGuest } from '../support/guest';
import { fsck } from './fsck';
import { bootWithProbes, POLICIES } from './probes';

describe('usertests', () => {
  for (const schedFlag of POLICIES) {
    for (const cpus of [1, 2]) {
      it(`passes under ${schedFlag} with CPUS=${cpus}, and leaves the disk as it was`, async () => {
        const guest = await bootGuest({ schedFlag, cpus });
        const before = fsck(guest.disks[1]);
        const output = guest.run('usertests');

        assert.match(output, /\nALL TESTS PASSED\n$/);
        const excused = schedFlag === 'FCFS' ? ['preemption: does not apply under FCFS'] : null;
        assert.deepEqual(output.match(/^.*does not apply under \w+/gm), excused);
        assert.deepEqual(fsck(guest.disks[1]), { ...before, problems: [] });
      });
    }
  }

  it('fails when asked for a case that it lacks', async () => {
    const guest = await bootGuest();
    assert.equal(
      guest.run('usertests yield_returns_zero nonesuch'),
      'yield_returns_zero: ok\nusertests: there is no case nonesuch\nSOME TESTS FAILED\n',
    );
  });
});

describe('system calls with random arguments', () => {
  for (const cpus of [1, 4]) {
    it(`harm neither kernel nor disk with CPUS=${cpus}`, async () => {
      const guest = await bootWithProbes({ cpus, seed: cpus });
      assert.match(guest.run(`fuzz ${cpus} 20000`), /survived\n$/);
      const { problems, directories } = fsck(guest.disks[1]);
      assert.deepEqual(problems, []);
      assert.ok(directories.length > 2, 'some of the calls must have worked');
    });
  }
});
