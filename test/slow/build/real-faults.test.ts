/** Each way in which real trees fail to build. Plain make shows that the fixture has the defect. */

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { createMachine } from '../../../emulator';
import { type BuiltSystem, readDisks } from '../../../src/build';
import { bootTiny, failureOf, useSandbox, which } from '../../build/sandbox';

const BOOTS = 'tiny 1 DEFAULT';

/** The system boots, and the log has exactly one line that matches each pattern. */
function assertAdjusted(system: BuiltSystem & { log: string }, ...patterns: RegExp[]): void {
  assert.equal(bootTiny(system.bootImage), BOOTS);
  for (const pattern of patterns) {
    const lines = system.log
      .split('\n')
      .filter((line) => /^Adjusted/.test(line) && pattern.test(line));
    assert.equal(lines.length, 1, `${pattern} in:\n${system.log}`);
  }
}

describe('faults of real trees', () => {
  const sandbox = useSandbox();
  /** As a distribution that changed gcc's defaults. */
  const gccWithDefaults = (flags: string): void =>
    sandbox.tool('gcc', `exec ${which('gcc')} ${flags} "$@"`);

  it('reports no adjustment for a tree that needs none', async () => {
    const tree = sandbox
      .tree()
      .edit('Makefile', '-O1', '-O1 -fno-stack-protector -fcf-protection=none -march=i686');
    assert.equal(tree.plainMake(), BOOTS);
    const system = await tree.build();
    assert.equal(bootTiny(system.bootImage), BOOTS);
    assert.deepEqual([system.log, system.diagnostics], ['', []]);
  });

  it('builds despite -Werror, and reports the warnings of guest and host code', async () => {
    const tree = sandbox.tree().extend('static int unused;');
    tree.edit('mkfs.c', '#include "param.h"', '#define FSSIZE 1\n#include "param.h"');
    assert.match(tree.plainMake(), /-Werror/);
    const system = await tree.build();
    assertAdjusted(system, /-Werror would stop at warnings \(main\.c, param\.h\)/);
    const warnings = system.diagnostics.filter(({ severity }) => severity === 'warning');
    assert.deepEqual(
      warnings.map(({ file, line }) => [file, line]),
      [
        [tree.file('main.c'), 18],
        [tree.file('param.h'), 1],
      ],
    );
  });

  it('builds C that the newest compilers reject', async () => {
    const tree = sandbox
      .tree()
      .extend(
        'typedef int bool; old() { int *p = 1; char **q = p; return late(q); } int late(q) char **q; { return; }',
      );
    assertAdjusted(
      await tree.build({ toolchain: 'portable' }),
      /reject.*implicit-function-declaration/,
    );
  });

  it('builds with a compiler that defaults to C23', async () => {
    gccWithDefaults('-std=gnu2x');
    const tree = sandbox
      .tree()
      .extend('#if __STDC_VERSION__ > 201710\n#error bool is a keyword\n#endif');
    assert.match(tree.plainMake(), /bool is a keyword/);
    assertAdjusted(await tree.build(), /C23/);
  });

  it('boots although the linker script forces bytes into .stab', async () => {
    const tree = sandbox.tree().edit('kernel.ld', /\/\* forced \*\//g, 'BYTE(0)');
    assert.notEqual(tree.plainMake(), BOOTS);
    assertAdjusted(await tree.build(), /BYTE\(0\)/);
  });

  it('links a variable that several files define', async () => {
    const tree = sandbox
      .tree()
      .extend('int ticks;')
      .edit('screen.c', 'static', 'int ticks;\nstatic');
    assert.match(tree.plainMake(), /multiple definition/);
    assertAdjusted(await tree.build(), /multiple definition" \(ticks\)/);
  });

  it('boots with a compiler that defaults to PIE, stack protection and endbr32', async () => {
    gccWithDefaults('-fpie -fstack-protector-all -fcf-protection=full');
    const tree = sandbox.tree().edit('Makefile', '-fno-pic ', '');
    assert.match(tree.plainMake(), /__stack_chk_fail/);
    const system = await tree.build();
    assertAdjusted(system, /PIE, endbr32, stack protection/);
    assert.ok(!readFileSync(system.bootImage).includes(Buffer.from('f30f1efb', 'hex')));
  });

  it('keeps .note.gnu.property out of raw binaries', async () => {
    gccWithDefaults('-Wa,-mx86-used-note=yes');
    // Left to ld, the note goes 128 MB above the code. Here it only makes initcode too long.
    const tree = sandbox.tree().edit('Makefile', '-Ttext 0 ', '-Ttext 0 -Ttext-segment 0x1000 ');
    assert.notEqual(tree.plainMake(), BOOTS);
    assertAdjusted(await tree.build(), /\.note\.gnu\.property/);
  });

  it('boots with a compiler that would choose SSE', async () => {
    gccWithDefaults('-msse2 -mfpmath=sse');
    const tree = sandbox
      .tree()
      .extend('volatile int __attribute__((vector_size(16))) load;', 'load = load + load;');
    assert.notEqual(tree.plainMake(), BOOTS);
    assertAdjusted(await tree.build(), /SSE/);
  });

  it('shrinks a boot block that is too large', async () => {
    const tree = sandbox.tree().edit('Makefile', '-O1', '-O0');
    tree.edit(
      'load.c',
      '  char *next',
      `  int n = 0;\n${'  n += n * 3 + 1;\n'.repeat(20)}  char *next`,
    );
    assert.match(tree.plainMake(), /boot block too large/);
    assertAdjusted(await tree.build(), /510 bytes.*-Os/);
  });

  it("keeps the boot block clear of a partition table that the tree's mkfs writes", async () => {
    const tree = sandbox.tree().edit('boot.S', /^boot:/m, `boot:\n${'  nop\n'.repeat(90)}`);
    const table = 'dd if=/dev/zero of=xv6.img bs=1 seek=446 count=64 conv=notrunc';
    tree
      .edit('Makefile', '-O1', '-O0')
      .edit('Makefile', 'fs.img: ', 'fs.img: xv6.img ')
      .edit('Makefile', '$@ README $(UPROGS)', `$@ bootblock README\n\t${table}`);
    assert.equal(tree.plainMake(), '');
    assertAdjusted(await tree.build(), /partition table/);
  });

  it('gives the size of a boot block that cannot be made to fit', async () => {
    const tree = sandbox.tree().edit('boot.S', 'table:', '.space 400\ntable:');
    const { message } = await failureOf(tree.build());
    assert.match(message, /boot block takes \d{3} bytes.*only 510 fit.*boot\.S or load\.c/);
  });

  it('strips a program on the disk, and keeps its symbols for the debugger', async () => {
    const fields = Array.from({ length: 4000 }, (_, n) => `int a_rather_long_name_${n};`).join('');
    const tree = sandbox.tree().edit('hello.c', 'int', `struct { ${fields} } wide;\nint`);
    assert.match(tree.plainMake(), /Assertion/);
    const system = await tree.build();
    assertAdjusted(system, /overflow mkfs \(hello\)/);
    const hello = system.programs.find(({ name }) => name === 'hello');
    assert.ok(hello && readFileSync(hello.elf).includes('a_rather_long_name_3999'));
    assert.ok(statSync(system.fsImage).size < 4096);
  });

  it('names a program that is too large even when stripped', async () => {
    const tree = sandbox.tree().edit('hello.c', 'int', 'char table[80000] = {1};\nint');
    const { message } = await failureOf(tree.build());
    assert.match(message, /hello has 8\d{4} bytes, but an xv6 file holds at most 71680/);
  });

  it('does not blame the size of a file when mkfs fails for another reason', async () => {
    const tree = sandbox.tree().write('README', 'x'.repeat(80000));
    tree.edit('Makefile', '$@ README', '$@ logo.bmp README');
    assert.match((await failureOf(tree.build())).message, /puts logo.bmp on the disk, but there/);
    tree.write('logo.bmp', 'x').write('fs.h', '#define MAXFILE (NDIRECT + NINDIRECT + NDOUBLE)\n');
    tree.edit('param.h', '200', '900');
    assert.match((await failureOf(tree.build())).message, /mkfs failed: .*Assertion/);
  });

  it('says that the disk is full, with the largest files', async () => {
    const tree = sandbox.tree().edit('hello.c', 'int', 'char table[60000] = {1};\nint');
    const { message } = await failureOf(tree.write('README', 'x'.repeat(50000)).build());
    assert.match(
      message,
      /disk is full: it has 102400 bytes.*hello has 6\d{4} bytes, README has 50000/,
    );
  });

  it('runs a script that has CRLF line ends', async () => {
    const tree = sandbox.tree().edit('sign.sh', /\n/g, '\r\n');
    assert.match(tree.plainMake(), /sign\.sh: (No such file|not found|.*bad interpreter)/);
    assertAdjusted(await tree.build(), /CRLF.*\(sign\.sh\)/);
  });

  it('runs a script that has lost its run bit', async () => {
    const tree = sandbox.tree();
    chmodSync(tree.file('sign.sh'), 0o644);
    assert.match(tree.plainMake(), /Permission denied/);
    assertAdjusted(await tree.build(), /\(sign\.sh\); set the run bit/);
  });

  it("builds what was asked for, despite objects and dependencies from someone else's make", async () => {
    const tree = sandbox.tree();
    execFileSync('make', ['SCHEDFLAG=FCFS'], { cwd: tree.path, stdio: 'ignore' });
    utimesSync(tree.file('main.o'), new Date(2040, 0), new Date(2040, 0));
    assert.equal(tree.plainMake('SCHEDFLAG=DEFAULT'), 'tiny 1 FCFS');
    tree.write('screen.d', 'screen.o: screen.c /home/ta/include/stdc-predef.h\n');
    assertAdjusted(await tree.build({ schedFlag: 'DEFAULT' }), /old \.o and \.d files/);
  });

  it("passes a policy to a Makefile that reads it only from make's command line", async () => {
    const tree = sandbox.tree().edit('Makefile', 'SCHEDFLAG ?= DEFAULT', '');
    assert.notEqual(tree.plainMake(), BOOTS);
    assertAdjusted(await tree.build(), /SCHEDFLAG=DEFAULT/);
    assert.equal(await tree.edit('main.c', 'def DEFAULT', ' 0').boot(), 'tiny 1 FCFS');
  });

  it('takes README.md for README, and says so when there is neither', async () => {
    const tree = sandbox.tree();
    renameSync(tree.file('README'), tree.file('README.md'));
    assert.match(tree.plainMake(), /No rule to make target .README/);
    const system = await tree.build();
    assertAdjusted(system, /used README\.md/);
    assert.match(readFileSync(system.fsImage, 'latin1'), /^A tiny system/);

    rmSync(tree.file('README.md'));
    const { diagnostics } = await failureOf(tree.build());
    assert.deepEqual(diagnostics, [
      {
        file: tree.file('Makefile'),
        line: 39,
        severity: 'error',
        message: 'fs.img needs README, but there is no such file and no rule to make it.',
      },
    ]);
  });

  it("takes the Makefile's number of CPUs, and the machine has that many", async () => {
    const tree = sandbox.tree().edit('Makefile', 'CPUS = 1', 'CORES = 4\nCPUS = $(CORES)');
    const system = await tree.build();
    const { boot, fs } = readDisks(system);
    assert.equal(createMachine({ disks: [boot, fs], cpus: system.cpus ?? 0 }).cpus.length, 4);
    assert.equal((await tree.build({ makeVariables: { CPUS: '3' } })).cpus, 3);
  });
});
