import assert from 'node:assert/strict';
import { Key, type TestGuest } from '../support/guest';
import { MAX_HISTORY, MAX_LINE } from './line-model';
import { bootWithProbes } from './probes';

const { up, down, left } = Key;

for (const console of ['screen', 'serial'] as const) {
  describe(`the history, on the ${console} console`, () => {
    let guest: TestGuest;
    beforeEach(async () => (guest = await bootWithProbes({ console })));

    function shownAfter(keys: string): string {
      guest.type(keys);
      return guest.recording.console.unfinishedText.trimEnd();
    }

    function echoNumbers(count: number): void {
      for (let number = 1; number <= count; number++) guest.run(`echo ${number}`);
    }

    it('goes older with Up and newer with Down, and stops at both ends', () => {
      echoNumbers(2);
      const shown = ['half', up, up, up, down, down, down].map(shownAfter);
      assert.deepEqual(
        shown.map((line) => line.slice('$ '.length)),
        ['half', 'echo 2', 'echo 1', 'echo 1', 'echo 2', 'half', 'half'],
      );
    });

    it('does nothing while it is empty', () => {
      assert.equal(shownAfter(`ab${up}${down}c`), '$ abc');
    });

    it('offers a copy to edit, and keeps the original', () => {
      guest.run('echo ac');
      assert.equal(guest.run(`${up}${left}b`), 'abc\n');
      assert.equal(guest.run('history'), '1 echo ac\n2 echo abc\n3 history\n');
    });

    it('does not keep empty lines', () => {
      for (const line of ['', 'echo', '', `x${Key.backspace}`]) guest.run(line);
      assert.equal(guest.run('history'), '1 echo\n2 history\n');
    });

    it('keeps the last 16 lines when the ring wraps', () => {
      echoNumbers(35);
      assert.equal(shownAfter(up.repeat(MAX_HISTORY + 3)), '$ echo 20');
      guest.type(`${Key.control('U')}history${Key.enter}`);
      guest.waitForPrompt();
      const kept = Array.from({ length: 15 }, (_, index) => `${index + 1} echo ${21 + index}`);
      assert.deepEqual(guest.lines.slice(-MAX_HISTORY), [...kept, '16 history']);
    });
  });
}

describe('the history system call', () => {
  let guest: TestGuest;
  beforeEach(async () => (guest = await bootWithProbes()));

  it('copies from id 0, the oldest, and gives -1 for an empty slot and -2 for a bad id', () => {
    guest.run('echo first');
    const command = 'recall 0 1 2 15 16 -1';
    assert.deepEqual(guest.run(command).trimEnd().split('\n'), [
      '0 echo first guard',
      `0 ${command} guard`,
      '-1 ?guard guard',
      '-1 ?guard guard',
      '-2 ?guard guard',
      '-2 ?guard guard',
    ]);
  });

  it('fits a full line and its NUL in 128 bytes', () => {
    const line = 'echo '.padEnd(MAX_LINE, 'x');
    guest.run(line);
    assert.equal(guest.run('recall 0'), `0 ${line} guard\n`);
  });

  it('moves the ids along when the ring wraps', () => {
    for (let number = 1; number <= 20; number++) guest.run(`echo ${number}`);
    assert.equal(guest.run('recall 0 15'), '0 echo 6 guard\n0 recall 0 15 guard\n');
  });
});
