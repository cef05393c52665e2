/** Kernels that ask more of the PC than ours does. */

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BuiltSystem } from '../../src/build';
import { SECOND } from '../../src/guest';
import { powerOn, type RunOptions } from '../../src/recording';
import { UserError } from '../../src/user-error';
import { buildSystem } from '../support/guest';
import { copyBundledTree, replaceInFile } from '../support/scratch';
import { run } from './command';

const LOOK_AROUND = `
  uint card;
  asm volatile("outl %0, %w1" ::"a"(0x8000f800), "d"(0xcf8));
  asm volatile("inl %w1, %0" : "=a"(card) : "d"(0xcfc));
  outb(0x3c2, 0x67);
  char *root = P2V(0xe0000);
  while (root < (char *)P2V(0x100000) && memcmp(root, "RSD PTR ", 8) != 0)
    root += 16;
  char *table = P2V(((uint *)root)[4]);
  volatile uint *last = P2V(PHYSTOP - 4);
  *last = 7;
  cprintf("card %x, table %c%c, last word %d\\n", card, table[0], table[3], *last);
  kinit();`;

/** Runs for longer than the choice of a console can take. */
async function boot(system: BuiltSystem, options: RunOptions = {}): Promise<string[]> {
  const notices: string[] = [];
  const recording = await powerOn(system, options, { onNotice: (notice) => notices.push(notice) });
  const stop = await recording.run({ until: () => recording.machine.now > 1.2 * SECOND });
  return stop?.reason === 'unsupported' ? [...notices, stop.what] : notices;
}

describe('a kernel that looks around, needs 768 MB and prints only to the serial port', () => {
  let tree: string;
  let system: BuiltSystem;

  before(async () => {
    tree = copyBundledTree();
    replaceInFile(join(tree, 'kernel/main.c'), '  kinit();', LOOK_AROUND);
    replaceInFile(join(tree, 'kernel/memlayout.h'), '(224 * 1024', '(768 * 1024');
    replaceInFile(join(tree, 'Makefile'), '-m 512', '-m 1024');
    replaceInFile(join(tree, 'kernel/display.c'), '  screen_put(c);\n', '');
    system = await buildSystem({ tree });
  });

  it('runs as in QEMU, with nothing of its output lost', async () => {
    const { status, stdout, stderr } = await run(tree, '-c', 'echo up');
    assert.equal(status, 0, stderr);
    assert.match(
      stdout,
      /^xv6: .*\ncard ffffffff, table RT, last word 7\n[^]*\$ echo up\nup\n\$ \n$/i,
    );
    assert.match(stderr, /prints to the serial port and not the screen, so that is the console/);
  });

  it('is found out with no known prompt too', async () => {
    assert.match((await boot(system, { prompt: '%' })).join(), /so that is the console/);
  });

  it('keeps the screen if that was asked for, with a hint', async () => {
    assert.match((await boot(system, { console: 'screen' })).join(), /use --console serial/);
  });

  it('is stopped at the end of a memory that is too small', async () => {
    const notices = await boot({ ...system, memoryMegabytes: undefined });
    assert.match(notices.join(), /0x2ffffffc, which is beyond the 512 MB of RAM/);
  });

  it('is told when -m is more than there can be, and runs in what there is', async () => {
    const notices = await boot({ ...system, memoryMegabytes: 4096 }, { console: 'serial' });
    assert.match(notices.join('\n'), /^.* asks for 4096 MB .* at most 1920 MB.*$/);
  });

  it('is refused when -m leaves it no room', async () => {
    await assert.rejects(
      boot({ ...system, memoryMegabytes: 1 }),
      (error) => error instanceof UserError && /-m asks for 1 MB/.test(error.message),
    );
  });
});

describe('a kernel that prints to both consoles', () => {
  it('keeps the screen without a word, whether or not its prompt is known', async () => {
    for (const prompt of [undefined, '%'])
      assert.deepEqual(await boot(await buildSystem(), { prompt }), []);
  });
});

describe('a boot sector that calls the BIOS', () => {
  it('is stopped at the line of its call', async () => {
    const tree = copyBundledTree();
    const source = join(tree, 'boot/bootasm.S');
    replaceInFile(source, '  cld\n', '  cld\n  movb $0x4f, %ah\n  int $0x10\n');
    const line = readFileSync(source, 'utf8').split('\n').indexOf('  int $0x10') + 1;
    const { status, stderr } = await run(tree, '-c', 'ls');
    assert.equal(status, 1);
    assert.match(
      stderr,
      new RegExp(`a BIOS video call .*\nIt was in start \\(bootasm.S:${line}\\)`),
    );
  });
});
