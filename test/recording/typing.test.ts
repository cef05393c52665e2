import assert from 'node:assert/strict';
import { FileSystem } from '../../src/formats/disk';
import { SECOND } from '../../src/guest';
import { PASTE_LIMIT, powerOn } from '../../src/recording';
import { bootGuest, buildSystem, Key, type TestGuest } from '../support/guest';
import { unrulyTree } from './unruly-tree';

const PRINTABLE = String.fromCharCode(...Array.from({ length: 95 }, (_, n) => 0x20 + n));

function linesOf(count: number): string {
  return Array.from({ length: count }, (_, n) => `${n} ${PRINTABLE.slice(n % 50)}\n`).join('');
}

function fileOn(guest: TestGuest, name: string): string {
  return Buffer.from(new FileSystem(guest.disks[1]).read(name)).toString('latin1');
}

describe('typing into a kernel that drops what it has no room for', () => {
  for (const console of ['screen', 'serial'] as const) {
    it(`loses nothing of a long paste on the ${console} console`, async () => {
      const guest = await bootGuest({ tree: unrulyTree(), console });
      guest.type(`cat > copy\n${linesOf(100)}${Key.control('D')}`);
      guest.waitForPrompt();
      assert.equal(fileOn(guest, 'copy'), linesOf(100));
      assert.ok(guest.transcript.includes(linesOf(100)));
    });
  }

  it('waits for a reader that sleeps between lines, behind a pipe', async () => {
    const guest = await bootGuest({ tree: unrulyTree() });
    guest.type(`unruly slowcat | cat > copy\n${linesOf(12)}${Key.control('D')}`);
    guest.waitForPrompt();
    assert.equal(fileOn(guest, 'copy'), linesOf(12));
  });

  it('holds pasted commands back while one of them runs', async () => {
    const guest = await bootGuest({ tree: unrulyTree() });
    const words = Array.from({ length: 20 }, (_, n) => `word-number-${n}`);
    guest.type(`unruly nap 300\r\n${words.map((word) => `echo ${word}\r\n`).join('')}`);
    guest.waitForPrompt();
    assert.deepEqual(guest.transcript.match(/word-number-\d+(?=\n\$)/g)?.slice(-20), words);
  });

  it('finds the prompt, and pastes, while a job keeps the only CPU busy', async () => {
    const guest = await bootGuest({ tree: unrulyTree(), cpus: 1 });
    guest.run('unruly spin &');
    guest.type(`cat > copy\n${linesOf(3)}${Key.control('D')}`);
    guest.waitForPrompt();
    assert.equal(fileOn(guest, 'copy'), linesOf(3));
  });

  it('lets Ctrl-P pass a paste that is held back, and Ctrl-C drop it', async () => {
    const guest = await bootGuest({ tree: unrulyTree() });
    guest.recording.type(`unruly nap 100000\n${linesOf(10)}`);
    guest.runFor(3 * SECOND);
    guest.recording.type(Key.control('P'));
    guest.waitFor(/sleep.*unruly/);
    assert.ok(guest.recording.backlog > 500);
    guest.type(Key.control('C'));
    assert.equal(guest.recording.backlog, 0);
  });

  it('does not take a dollar in the output for the prompt', async () => {
    const guest = await bootGuest({ tree: unrulyTree() });
    assert.equal(guest.run('unruly price'), 'it costs 5$ or so\npaid\n');
  });

  it('finds a prompt that a job in the background has written over', async () => {
    const guest = await bootGuest({ tree: unrulyTree() });
    guest.run('echo late &');
    assert.match(guest.run('echo next'), /next\n/);
  });

  it('keeps what is typed before the kernel listens, and says what cannot be typed', async () => {
    const notices: string[] = [];
    const lines: string[] = [];
    const system = await buildSystem({ tree: unrulyTree() });
    const recording = await powerOn(system, {}, { onNotice: (text) => notices.push(text) });
    recording.console.onLine((line) => lines.push(line));
    recording.type('x'.repeat(PASTE_LIMIT + 1));
    for (const key of 'echo café\r') recording.type(key);
    await recording.run({ until: () => recording.atPrompt });
    assert.deepEqual(lines.slice(-2), ['$ echo caf', 'caf']);
    assert.deepEqual(notices, [
      'Nothing was typed: a paste holds at most 1,000,000 characters.',
      "xv6's US keyboard cannot type é. The serial console can.",
    ]);
  });
});
