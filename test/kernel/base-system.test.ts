/** What programs, disks and the xv6 book take for granted about the kernel. */

import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundledTree } from '../../src/build';
import { readSymbols, TICK } from '../../src/guest';
import { bootGuest, buildSystem } from '../support/guest';
import { bootWithProbes } from './probes';

describe('the base system', () => {
  it('has the call numbers, flags, structures and limits of stock xv6', async () => {
    const guest = await bootWithProbes();
    assert.deepEqual(guest.run('abi').trimEnd().split('\n'), [
      ...['loaded at 0 1', 'pages from the stack up 1'],
      ...['mkdir 0', 'chdir 0', 'open 3', 'write 3', 'link 0', 'fstat 0', 'type 2 links 2 size 3'],
      ...['unlink 0', 'close 0', 'read 3', 'abc 0', '> device 2', 'pipe 6', 'last descriptor 15'],
      ...['getpid 3', 'exec', 'wait 4', 'slept 1', 'kill 0'],
      ...['wait2 5', 'set_prio -1', 'yield 0', 'abi 0', 'megabytes 224'],
    ]);
  });

  it('has the files that students look for', () => {
    const kernel = 'proc.c proc.h trap.c console.c syscall.c exec.c vm.c fs.c param.h';
    for (const path of [...kernel.split(' ').map((name) => `kernel/${name}`), 'user/sh.c']) {
      assert.ok(existsSync(join(bundledTree(), path)), path);
    }
  });

  it('has the names that students look for, above 0x80000000', async () => {
    const { kernel } = readSymbols(await buildSystem());
    const names =
      'main scheduler sched swtch yield sleep wakeup fork trap syscall sys_fork panic acquire ' +
      'ptable cpus ticks';
    for (const name of names.split(' ')) {
      assert.ok((kernel?.symbols.named(name)?.address ?? 0) > 0x80000000, name);
    }
  });

  it('keeps idle CPUs spinning in the kernel, never halted', async () => {
    const guest = await bootGuest({ cpus: 8 });
    guest.runFor(2.5 * TICK);
    assert.equal(guest.machine.cpus.length, 8);
    for (const cpu of guest.machine.cpus) {
      assert.match(cpu.activity, /^(running|waiting)$/);
      assert.ok(cpu.programCounter > 0x80000000);
    }
    assert.equal(guest.run('echo a b | wc'), '1 2 4\n');
  });
});
