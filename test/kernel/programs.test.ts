import assert from 'node:assert/strict';
import { bootGuest, Key, type TestGuest } from '../support/guest';
import { fsck } from './fsck';

const PROGRAMS =
  'init sh cat echo grep kill ln ls mkdir rm wc forktest stressfs zombie usertests sanity SMLsanity';

describe('the bundled programs', () => {
  let guest: TestGuest;
  before(async () => (guest = await bootGuest()));

  function behaves(cases: [command: string, output: string][]): void {
    for (const [command, output] of cases) {
      it(command, () => assert.equal(guest.run(command), output));
    }
  }

  it('are on the disk without their symbols, beside a README and a free megabyte', () => {
    const { files, freeBytes, problems } = fsck(guest.disks[1]);
    assert.deepEqual(problems, []);
    for (const name of PROGRAMS.split(' ')) {
      assert.equal(files.get(`/${name}`)?.includes('vformat'), false, name);
    }
    assert.ok(files.has('/README'));
    assert.ok(freeBytes >= 1024 * 1024);
  });

  it('run on two CPUs by default', () => {
    assert.ok(guest.lines.includes('xv6: scheduler DEFAULT, 2 CPUs'));
    assert.ok(guest.lines.includes('cpu1: starting'));
  });

  describe('sh', () => {
    behaves([
      ['echo a;echo b;', 'a\nb\n'],
      ['echo one two | cat | cat|wc', '1 2 8\n'],
      ['echo a long line > f; echo b > f; echo c >> f; cat < f; rm f', 'b\nc\n'],
      ['(echo a; (echo b | cat)) > f; (cat; echo c) < f | wc; rm f', '3 3 6\n'],
      ['> f; wc f; rm f', '0 0 0 f\n'],
      ['mkdir d; cd d; echo a > f; cd ..; cat d/f; rm d/f d', 'a\n'],
      ['mkdir d; (cd d); rm d', ''],
      ['(zombie; echo late > f) & echo early; zombie; zombie; cat f; rm f', 'early\nlate\n'],
      ['history | grep history | wc', '1 7 30\n'],
      ['echo echo scripted | sh', '$ scripted\n$ '],
      ['nonesuch', 'sh: exec nonesuch failed\n'],
      ['cd nowhere', 'sh: cannot cd to nowhere\n'],
      ['cat < missing', 'sh: cannot open missing\n'],
      ['echo >', 'sh: a file name must follow < or >\n'],
      ['echo a |', 'sh: a command is missing\n'],
      ['(echo a', 'sh: a ) is missing\n'],
      ['echo a)', 'sh: a ( is missing\n'],
      ['(echo a) b', 'sh: a ; or | is missing\n'],
      [`${'('.repeat(10)}echo deep${')'.repeat(10)}`, 'deep\n'],
      ['('.repeat(127), 'sh: too many parentheses\n'],
      [`echo${' x'.repeat(31)} | wc`, '1 31 62\n'],
      [`echo${' x'.repeat(32)}`, 'sh: too many arguments\n'],
    ]);

    it('is started again when its input ends', () => {
      guest.type(Key.control('D'));
      guest.waitForPrompt();
      assert.equal(guest.lines.at(-1), '$ init: starting sh');
    });
  });

  describe('the tools', () => {
    behaves([
      ['echo a > f; ln f g; rm f; cat g missing g; rm g', 'a\ncat: cannot open missing\na\n'],
      ['mkdir d d; rm d d', 'mkdir: cannot make d\nrm: cannot remove d\n'],
      ['ln missing name', 'ln: cannot link missing as name\n'],
      ['ls missing', 'ls: cannot look at missing\n'],
      ['kill 1 999 x', 'kill: cannot kill 1\nkill: cannot kill 999\nkill: cannot kill x\n'],
      ['forktest', 'fork test OK: 61 children\n'],
      ['stressfs | grep ok$ | wc', '5 20 110\n'],
    ]);

    it('ls gives the name, type, inode and size', () => {
      const size = fsck(guest.disks[1]).files.get('/README')?.length;
      assert.match(guest.run('ls'), new RegExp(`^\\. +1 1 \\d+\n.*\nREADME +2 2 ${size}\n`));
    });

    it("grep agrees with JavaScript's regular expressions", () => {
      const lines = String(fsck(guest.disks[1]).files.get('/README')).trimEnd().split('\n');
      for (const pattern of [
        'xv6',
        '^$',
        '^In',
        'L.$',
        'l*s',
        '^..ls.*tools$',
        'e.*e.*ee*k',
        'z',
      ]) {
        const expected = lines.filter((line) => new RegExp(pattern).test(line));
        guest.run(`grep ${pattern} README > found`);
        const found = String(fsck(guest.disks[1]).files.get('/found'));
        assert.equal(found, expected.map((line) => `${line}\n`).join(''), pattern);
      }
    });
  });
});
