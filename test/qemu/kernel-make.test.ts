/** The bundled Makefile as a student runs it: plain make, with each compiler, and real QEMU. */

import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { POLICIES } from '../kernel/probes';
import { qemuVersion, withQemu } from '../support/qemu';
import { copyBundledTree } from '../support/scratch';

const TOOLCHAINS = { gcc: [], clang: ['CC=clang', 'LD=ld.lld'] };

describe('make in the bundled system', () => {
  let tree: string;
  before(() => (tree = copyBundledTree()));

  function make(...words: string[]): { status: number | null; stdout: string; stderr: string } {
    const { error, status, stdout, stderr } = spawnSync('make', ['-j2', ...words], {
      cwd: tree,
      encoding: 'utf8',
      env: { ...process.env, MAKEFLAGS: undefined, SCHEDFLAG: undefined },
    });
    assert.ifError(error);
    return { status, stdout, stderr };
  }

  function bootMessages(): Promise<string> {
    const disks = [join(tree, 'xv6.img'), join(tree, 'fs.img')];
    return withQemu({ disks }, (qemu) => qemu.waitForPrompt());
  }

  for (const [compiler, variables] of Object.entries(TOOLCHAINS)) {
    for (const policy of POLICIES) {
      it(`changes to ${policy} with ${compiler}, with no make clean and no warning`, async () => {
        const { status, stderr } = make(`SCHEDFLAG=${policy}`, ...variables);
        assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
        assert.match(await bootMessages(), new RegExp(`^xv6: scheduler ${policy},`));
      });
    }
  }

  it('stops at any other SCHEDFLAG, naming the four', () => {
    for (const flag of ['RR', 'fcfs', '', 'SML DML']) {
      const { status, stderr } = make(`SCHEDFLAG=${flag}`);
      assert.notEqual(status, 0);
      assert.match(stderr, /must be one of: DEFAULT FCFS SML DML/);
    }
  });

  it('makes DEFAULT unless told otherwise, and then only what a change touches', async () => {
    assert.equal(make().status, 0);
    assert.match(await bootMessages(), /^xv6: scheduler DEFAULT,/);
    assert.equal(make('--question').status, 0);

    const header = join(tree, 'kernel/buf.h');
    utimesSync(header, new Date(), new Date(statSync(join(tree, 'fs.img')).mtimeMs + 1));
    const compiled = make().stdout.match(/\S+\.c$/gm);
    const users = ['bio', 'dir', 'fs', 'inode', 'log'].map((name) => `kernel/${name}.c`);
    assert.deepEqual(compiled?.sort(), users);
  });

  it('boots with `make clean qemu-nox SCHEDFLAG=FCFS CPUS=3`', async () => {
    qemuVersion();
    const words = ['-s', '-j2', 'clean', 'qemu-nox', 'SCHEDFLAG=FCFS', 'CPUS=3'];
    const child = spawn('make', words, { cwd: tree, stdio: ['pipe', 'pipe', 'inherit'] });
    // Ctrl-A X ends QEMU.
    const quit = (): void => void child.stdin.end('\x01x');
    const giveUp = setTimeout(quit, 90_000);
    let output = '';
    child.stdout.on('data', (data: Buffer) => {
      output += data.toString();
      if (output.endsWith('$ ')) quit();
    });
    await once(child, 'close');
    clearTimeout(giveUp);

    assert.match(output, /xv6: scheduler FCFS, 3 CPUs\n[^]*cpu2: starting\n[^]*\$ /);
    assert.equal(readFileSync(join(tree, 'xv6.img')).readUInt16BE(510), 0x55aa);
  });
});
