import assert from 'node:assert/strict';
import { Key, type TestGuest } from '../support/guest';
import { fsck } from './fsck';
import { MAX_LINE } from './line-model';
import { bootWithProbes } from './probes';
import { press, sendKeys } from './raw-input';

const { left, right, home, end, backspace, enter } = Key;
const DIGITS = '0123456789'.repeat(14);

/** The rows around the cursor, with a | where it is. */
function around(guest: TestGuest, above: number, below = 0): string[] {
  const { row, column } = guest.cursor;
  const rows = guest.screen;
  rows[row] = `${rows[row].slice(0, column).padEnd(column)}|${rows[row].slice(column)}`;
  return rows.slice(row - above, row + below + 1);
}

for (const device of ['keyboard', 'serial'] as const) {
  describe(`the console, from the ${device}`, () => {
    let guest: TestGuest;
    const type = (...keys: string[]): void => press(guest, device, keys.join(''));
    const lastRead = (): string | undefined => guest.lines.at(-1);

    beforeEach(async () => {
      guest = await bootWithProbes();
      type('lines 2', enter);
    });

    const edits: [rule: string, keys: string, shown: string][] = [
      ['moves the caret', `abc${left}${left}${right}`, 'ab|c'],
      ['stops the caret at the prompt', `ab${left.repeat(5)}${backspace}`, '|ab'],
      ['stops the caret at the end', `ab${right}${right}${Key.delete}`, 'ab|'],
      ['shifts the rest when typing', `ad${left}bc`, 'abc|d'],
      ['shifts the rest at Backspace', `abcd${left}${backspace}${backspace}`, 'a|d'],
      ['takes Ctrl-H for Backspace', `abc${Key.control('H')}`, 'ab|'],
      ['deletes under the caret', `abcd${home}${right}${Key.delete}`, 'a|cd'],
      ['goes Home and to the End', `b${home}a${end}c`, 'abc|'],
      ['clears the whole line at Ctrl-U', `abcd${left}${Key.control('U')}x`, 'x|'],
      ['ignores other control keys', `a${Key.control('A')}${Key.control('Z')}b`, 'ab|'],
    ];
    for (const [rule, keys, shown] of edits) {
      it(`${rule}, and submits the whole line`, () => {
        type(keys);
        assert.deepEqual(around(guest, 0), [`>>${shown}`]);
        type(enter);
        assert.equal(lastRead(), `[${shown.replace('|', '')}\\n]`);
      });
    }

    it('edits across column 80', () => {
      type(DIGITS.slice(0, 80), left.repeat(3), 'x');
      assert.deepEqual(around(guest, 1), [`>>${DIGITS.slice(0, 77)}x`, '|789']);
      type(backspace, backspace);
      assert.deepEqual(around(guest, 0, 1), [`>>${DIGITS.slice(0, 76)}|78`, '9']);
      type(enter);
      assert.equal(lastRead(), `[${DIGITS.slice(0, 76)}789\\n]`);
    });

    it('scrolls when an insertion pushes the line off the bottom', () => {
      for (let line = 0; line < 15; line++) type(`${line}`, enter);
      type(DIGITS.slice(0, 77), home);
      assert.equal(guest.cursor.row, 24);
      type('ab');
      assert.equal(guest.cursor.row, 23);
      assert.deepEqual(around(guest, 1, 1), ['[14\\n]', `>>ab|${DIGITS.slice(0, 76)}`, '6']);
    });

    it('holds 127 characters, and can still be edited when full', () => {
      type(DIGITS, home, 'lost', Key.delete, 'xy', enter);
      assert.equal(lastRead(), `[x${DIGITS.slice(1, MAX_LINE)}\\n]`);
    });

    it('passes every printable character and the tab', () => {
      const all = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 32 + index));
      type(Key.control('D'));
      type('cat > file', enter, all, '\t', enter, Key.control('D'));
      assert.equal(fsck(guest.disks[1]).files.get('/file')?.toString(), `${all}\t\n`);
    });

    it('ends the input at Ctrl-D, after any text before it', () => {
      type('ab', left, Key.control('D'));
      assert.deepEqual(around(guest, 1), ['>>ab[ab]', '>>$ |']);
    });

    it('lists the processes at Ctrl-P, and keeps the half-typed line', () => {
      type('abc', left, Key.control('P'));
      const [header, ...rows] = around(guest, 4);
      assert.match(header, /^pid +state +name +priority +ready +run +sleep$/);
      const starts = rows.map((row) => row.split(/ +/).slice(0, 4).join(' '));
      assert.deepEqual(starts, [
        '1 sleeping init 2',
        '2 sleeping sh 2',
        '3 sleeping lines 2',
        'ab|c',
      ]);
    });

    it('moves a half-typed line out of the way of output', () => {
      type(Key.control('D'));
      type('lines 3 20', enter, 'early', left);
      guest.waitFor(/>>>early/);
      type('!');
      assert.deepEqual(around(guest, 1), ['>>$ lines 3 20', '>>>earl!|y']);
    });

    it('loses nothing of a long paste, though the reader is slow to start', () => {
      const text = Array.from({ length: 120 }, (_, n) => `${n} ${DIGITS.slice(0, n)}\n`).join('');
      type(Key.control('D'));
      sendKeys(guest, device, `turns s30; cat > file\n${text}${Key.control('D')}echo done\n`);
      guest.waitFor(/^(\$ )?done$/m);
      assert.equal(fsck(guest.disks[1]).files.get('/file')?.toString(), text);
    });
  });
}

describe("the console's decoders", () => {
  let guest: TestGuest;
  before(async () => {
    guest = await bootWithProbes();
    press(guest, 'serial', 'lines 0\r');
  });

  const terminals: [what: string, bytes: string, line: string][] = [
    ['arrows in application mode', 'ac\x1bODb\x1bOCd\r', 'abcd'],
    ['numbered Home and End', 'c\x1b[1~b\x1b[4~d\x1b[7~a\x1b[8~e\r', 'abcde'],
    ['arrows with modifiers', 'ac\x1b[1;5Db\r', 'abc'],
    ['sequences that mean nothing here', 'a\x1b[15~\x1b[200~b\x1b[201~\x1b[?1;2c\x1bc\r', 'abc'],
    ['Enter in an unfinished sequence', 'a\x1b[1\r', 'a'],
    ['a line feed', 'a\n', 'a'],
    ['CR LF as one line end', 'a\r\n', 'a'],
  ];
  for (const [what, bytes, line] of terminals) {
    it(`understand ${what}`, () => {
      press(guest, 'serial', bytes);
      assert.equal(guest.lines.at(-1), `[${line}\\n]`);
    });
  }

  it('understand Caps Lock, both Shifts and the keypad', () => {
    const tap = (code: number): number[] => [code, code | 0x80];
    const [a, one, capsLock, keypad7, keypadEnter] = [0x1e, 0x02, 0x3a, 0x47, 0x1c].map(tap);
    const withRightShift = [0x36, ...a, ...one, 0xb6];
    const codes = [capsLock, a, one, withRightShift, capsLock, a, keypad7, [0xe0], keypadEnter];
    guest.machine.input.send('keyboard', codes.flat());
    press(guest, 'keyboard', '');
    assert.equal(guest.lines.at(-1), '[A1a!a7\\n]');
  });
});
