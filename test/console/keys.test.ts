import assert from 'node:assert/strict';
import { scanCodesOf, splitKeys } from '../../src/console';

describe('keys', () => {
  it('are cut from what a terminal sends', () => {
    const data = '\x1b[200~a\r\nb\n\x1b[201~\x1b[1;5D\x1bOA\x1b[3~\x1b😀';
    const keys = ['a', '\r', 'b', '\r', '\x1b[1;5D', '\x1bOA', '\x1b[3~', '\x1b', '😀'];
    assert.deepEqual(splitKeys(data), keys);
  });

  const cases: [string, string, string][] = [
    ['a', 'a', '1e 9e'],
    ['?', '?', '2a 35 b5 aa'],
    ['Enter', '\r', '1c 9c'],
    ['Backspace', '\x7f', '0e 8e'],
    ['Ctrl-P', '\x10', '1d 19 99 9d'],
    ['Ctrl-H', '\b', '1d 23 a3 9d'],
    ['←', '\x1b[D', 'e0 4b e0 cb'],
    ['↑ in application mode', '\x1bOA', 'e0 48 e0 c8'],
    ['Ctrl-→', '\x1b[1;5C', '1d e0 4d e0 cd 9d'],
    ['Delete', '\x1b[3~', 'e0 53 e0 d3'],
    ['Home', '\x1b[1~', 'e0 47 e0 c7'],
    ['F12', '\x1b[24~', '58 d8'],
  ];
  for (const [name, key, codes] of cases) {
    it(`press and release ${name}`, () => {
      assert.deepEqual(
        scanCodesOf(key),
        codes.split(' ').map((code) => parseInt(code, 16)),
      );
    });
  }

  it('exist for all of ASCII, each with its own scan codes', () => {
    const codes = Array.from({ length: 128 }, (_, n) =>
      scanCodesOf(String.fromCharCode(n))?.join(),
    );
    assert.ok(!codes.includes(undefined));
    assert.equal(new Set(codes).size, 128);
  });

  it('do not exist beyond a US keyboard', () => {
    assert.equal(scanCodesOf('é'), undefined);
    assert.equal(scanCodesOf('\x1b[99~'), undefined);
  });
});
