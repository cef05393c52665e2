/** The bundled kernel on QEMU, so that it and our emulator cannot be wrong in the same way. */

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { fsck } from '../kernel/fsck';
import { POLICIES, type Policy } from '../kernel/probes';
import { buildSystem, Key } from '../support/guest';
import { type Qemu, withQemu } from '../support/qemu';

const USERTESTS_MS = 280_000;

async function atPrompt(
  schedFlag: Policy,
  cpus: number,
  use: (qemu: Qemu) => Promise<void>,
): Promise<void> {
  const { bootImage, fsImage } = await buildSystem({ schedFlag });
  await withQemu({ disks: [bootImage, fsImage], cpus, oneThread: cpus === 2 }, async (qemu) => {
    await qemu.waitForPrompt();
    await use(qemu);
  });
}

describe('the bundled kernel in QEMU', () => {
  for (const policy of POLICIES) {
    for (const cpus of [1, 2]) {
      it(`passes usertests under ${policy} with CPUS=${cpus}`, () =>
        atPrompt(policy, cpus, async (qemu) => {
          assert.match(await qemu.command('usertests', USERTESTS_MS), /\nALL TESTS PASSED\n$/);
          assert.deepEqual(fsck(readFileSync(qemu.diskPaths[1])).problems, []);
        })).timeout(USERTESTS_MS + 20_000);
    }
  }

  it('reaches a working shell on 8 CPUs', () =>
    atPrompt('DEFAULT', 8, async (qemu) => {
      assert.match(qemu.output, /cpu7: starting/);
      assert.equal(await qemu.command('echo a b | wc'), '1 2 4\n');
    }));

  it('edits and recalls lines on the serial port', () =>
    atPrompt('DEFAULT', 1, async (qemu) => {
      assert.equal(await qemu.command(`cho ac${Key.left}b${Key.home}e`), 'abc\n');
      assert.equal(await qemu.command(`${Key.up}${Key.backspace}`), 'ab\n');
      assert.equal(await qemu.command('history'), '1 echo abc\n2 echo ab\n3 history\n');
    }));

  it('loses nothing of a long paste', () =>
    atPrompt('DEFAULT', 1, async (qemu) => {
      const text = Array.from({ length: 300 }, (_, n) => `line ${n} of a long paste\n`).join('');
      qemu.type(`zombie; zombie; cat > file\n${text}${Key.control('D')}wc file\n`);
      await qemu.waitFor(/\d+ file\n/);
      assert.equal(fsck(readFileSync(qemu.diskPaths[1])).files.get('/file')?.toString(), text);
    }));
});
