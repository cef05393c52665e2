import fc from 'fast-check';
import assert from 'node:assert/strict';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSystem } from '../support/guest';
import { scratchFolder } from '../support/scratch';
import { run, startRun } from './command';
import { unrulyTree } from './unruly-tree';

/** A folder of bare images, with an empty file system disk. */
async function imagesWith(boot?: Uint8Array): Promise<string> {
  const folder = scratchFolder();
  if (boot) writeFileSync(join(folder, 'xv6.img'), boot);
  else copyFileSync((await buildSystem()).bootImage, join(folder, 'xv6.img'));
  writeFileSync(join(folder, 'fs.img'), new Uint8Array(64 * 512));
  return folder;
}

function bootSector(...code: number[]): Uint8Array {
  const sector = new Uint8Array(512);
  sector.set(code);
  sector.set([0x55, 0xaa], 510);
  return sector;
}

describe('xv6-workbench run', () => {
  const long = 'x'.repeat(100);

  for (const console of ['screen', 'serial']) {
    it(`prints plain lines with edits applied, from the ${console} console`, async () => {
      const edited = `cho ${long}\x1b[He`;
      const { status, stdout } = await run('--console', console, '-c', edited, '-c', 'echo a\x7fb');
      assert.equal(status, 0);
      assert.equal(
        stdout.slice(stdout.indexOf('$ ')),
        `$ echo ${long}\n${long}\n$ echo b\nb\n$ \n`,
      );
    });
  }

  it('types piped lines, and ends the input of a program that still reads', async () => {
    const { child, outcome } = startRun([]);
    child.stdin.end('echo one\r\nwc\ntwo words');
    const { status, stdout } = await outcome;
    assert.equal(status, 0);
    assert.match(stdout, /\$ echo one\none\n\$ wc\ntwo words\n1 2 10\n\$ \n$/);
  });

  it('prints a file of UTF-8 as that', async () => {
    const note = join(scratchFolder(), 'note');
    writeFileSync(note, 'café\n');
    assert.match((await run('--put', note, '-c', 'cat note')).stdout, /\ncafé\n/);
  });

  it('waits for the prompt that --prompt names', async () => {
    const { status, stdout } = await run('--prompt', '[$#]', '-c', 'echo hi');
    assert.equal(status, 0);
    assert.match(stdout, /\nhi\n\$ \n$/);
  });

  it('explains a process that is killed, and goes on', async () => {
    const { status, stdout, stderr } = await run(
      unrulyTree(),
      '-c',
      'unruly fault',
      '-c',
      'unruly popcnt',
      '-c',
      'echo on',
    );
    assert.equal(status, 0);
    assert.match(
      stderr,
      /unruly.* was killed by a page fault.*0x7fff0000[^]*at main \(unruly\.c:\d+\)/,
    );
    assert.match(stderr, /killed by an invalid opcode.*it executed popcnt/);
    assert.match(stdout, /\non\n/);
  });

  it('exits with 124 at --timeout, and says what each CPU was doing', async () => {
    const { status, stderr } = await run(unrulyTree(), '-c', 'unruly spin', '--timeout', '4');
    assert.equal(status, 124);
    assert.match(stderr, /Timed out after 4 s\.\nCPU 0 [^]*\nCPU 1 /);
  });

  it('says why a silent guest gives no prompt: it is stuck, or has another prompt', async () => {
    const firstHint = async (...options: string[]): Promise<string> => {
      const { child, outcome } = startRun([...options, '-c', 'unruly spin']);
      child.stderr.on('data', (text: string) => text.includes('sets a limit') && child.kill());
      return (await outcome).stderr;
    };
    const CLI_AND_SPIN = [0xfa, 0xeb, 0xfe];
    const [inProgram, interruptsOff, otherPrompt] = await Promise.all([
      firstHint(unrulyTree()),
      firstHint(await imagesWith(bootSector(...CLI_AND_SPIN)), '--no-build'),
      firstHint('--prompt', '%'),
    ]);
    assert.match(inProgram, /xv6 seems stuck[^]*spinning in unruly[^]*at main \(unruly\.c:\d+\)/);
    assert.match(inProgram, /CPU \d is idle:\n(.*\n)* +at scheduler /);
    assert.match(interruptsOff, /xv6 seems stuck.*\nCPU 0 is spinning with interrupts off/);
    assert.match(otherPrompt, /xv6 is idle, but shows no prompt.*--prompt/);
  });

  it("exits with 1 at a panic, with the kernel's words and the stack", async () => {
    const disk = join(await imagesWith(), 'fs.img');
    const { status, stdout, stderr } = await run('--disk', disk, '-c', 'ls');
    assert.equal(status, 1);
    assert.match(stdout, /panic: fsinit/);
    assert.match(stderr, /Kernel panic: fsinit[^]*at fsinit \(fs\.c:\d+\)/);
  });

  it('knows a panic with no symbols too', async () => {
    const { status, stderr } = await run(await imagesWith(), '--no-build', '-c', 'ls');
    assert.equal(status, 1);
    assert.match(stderr, /Kernel panic: fsinit/);
  });

  it('exits with 1 at a triple fault', async () => {
    // lidt of the zeros at 0x7d00, then int3.
    const folder = await imagesWith(bootSector(0x0f, 0x01, 0x1e, 0x00, 0x7d, 0xcc));
    const { status, stderr } = await run(folder, '--no-build', '-c', 'ls');
    assert.equal(status, 1);
    assert.match(stderr, /Triple fault on CPU 0/);
  });

  it('ends with words, not a stack trace, whatever is in the boot sector', async () => {
    const sectors = fc.sample(fc.uint8Array({ minLength: 510, maxLength: 510 }), {
      seed: 1,
      numRuns: 4,
    });
    for (const code of sectors) {
      const folder = await imagesWith(bootSector(...code));
      const { status, stderr } = await run(folder, '--no-build', '-c', 'ls', '--timeout', '0.5');
      assert.ok(status === 1 || status === 124, stderr);
      assert.match(stderr, /CPU 0/);
      assert.doesNotMatch(stderr, /\.js:\d+/);
    }
  });

  it('exits with 130 when interrupted, with the console so far', async () => {
    const { child, outcome, printed } = startRun(['-c', 'cat']);
    await printed(/\$ cat\n/);
    child.kill('SIGINT');
    assert.equal((await outcome).status, 130);
  });

  it('waits for a reader that has stalled, so that endless output takes no memory', async () => {
    const { child, outcome } = startRun([unrulyTree(), '-c', 'unruly flood', '--timeout', '4']);
    child.stdout.pause();
    child.stderr.on('data', (text: string) => text.includes('Timed out') && child.stdout.resume());
    const { status, stdout } = await outcome;
    assert.equal(status, 124);
    // What the buffers on the way hold.
    assert.ok(stdout.length < 400_000, `${stdout.length} characters were waiting`);
  });

  it('ends quietly when its reader leaves', async () => {
    const { child, outcome, printed } = startRun([unrulyTree(), '-c', 'unruly flood']);
    await printed(/flood 100\n/);
    child.stdout.destroy();
    const { status, stderr } = await outcome;
    assert.deepEqual([status, stderr], [0, '']);
  });
});
