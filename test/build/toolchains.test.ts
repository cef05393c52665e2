import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { bundledTree, checkSetup, prepareSystem, readDisks } from '../../src/build';
import { guestAdvice, hostAdvice } from '../../src/build/toolchain/advice';
import { objcopy, objdump, nm } from '../../src/build/tools/binutils';
import type { ToolCall } from '../../src/build/tools/tool-call';
import { TestGuest } from '../support/guest';
import { bootTiny, cli, failureOf, useSandbox, which } from './sandbox';

const CROSS_PREFIXES = [
  'i686-elf-',
  'i386-elf-',
  'x86_64-elf-',
  'i686-linux-gnu-',
  'i386-jos-elf-',
];

describe('toolchains', () => {
  const sandbox = useSandbox();

  /** As on Apple Silicon: the machine's own tools make only the machine's own programs. */
  function withoutI386(): void {
    const refuse = 'echo "$0: unsupported target" >&2; exit 1';
    for (const name of ['gcc', 'cc', 'as', 'ld']) {
      const test = 'case " $* " in *" -m32 "*|*" --32 "*|*i386*)';
      sandbox.tool(name, `${test} ${refuse};; esac\nexec ${which(name)} "$@"`);
    }
    const cross = CROSS_PREFIXES.map((prefix) => `${prefix}gcc`);
    for (const name of ['objcopy', 'objdump', 'strip', 'clang', 'ld.lld', ...cross]) {
      sandbox.tool(name, refuse);
    }
  }

  it('builds and boots the bundled system with the portable toolchain alone', async () => {
    withoutI386();
    const system = await prepareSystem({ tree: bundledTree() });
    assert.match(
      system.adjustments.join('\n'),
      /cannot make i386 ELF files; used the portable clang/,
    );
    assert.deepEqual(system.diagnostics, []);
    assert.ok(system.kernelElf && readFileSync(system.kernelElf).includes('clang version'));
    const { boot, fs } = readDisks(system);
    assert.equal(new TestGuest([boot, fs]).run('echo portable | wc').trim(), '1 1 9');
  });

  it('finds a cross compiler when gcc rejects -m32', async () => {
    const { PATH } = process.env;
    const real = ['gcc', 'ld', 'objcopy'].map((name) => [name, which(name)]);
    withoutI386();
    const tree = sandbox.tree();
    assert.match(tree.plainMake(), /unsupported target/);
    const lacking = await failureOf(tree.build({ toolchain: 'system' }));
    assert.match(lacking.message, /needs a compiler for the i386/);

    const outside = PATH?.split(':').slice(1).join(':');
    for (const [name, path] of real)
      sandbox.tool(`x86_64-elf-${name}`, `PATH='${outside}' exec ${path} "$@"`);
    const system = await tree.build();
    assert.match(system.steps[0], /with x86_64-elf-gcc/);
    assert.equal(bootTiny(system.bootImage), 'tiny 1 DEFAULT');
  });

  it("builds a tree that names tools on its author's machine", async () => {
    const tree = sandbox
      .tree()
      .edit('Makefile', 'CC = $(TOOLPREFIX)gcc', 'CC = /opt/cross/bin/i386-elf-gcc-4.8');
    assert.equal(await tree.boot(), 'tiny 1 DEFAULT');
  });

  it('gives clang what code written for gcc relies on', async () => {
    const tree = sandbox.tree().extend(
      `#include <stdint.h>
       #include <stdarg.h>
       extern const char *word asm("%gs:0x500");
       struct big { uint8_t text[300]; } from = {"copied "}, to;`,
      'to = from; word = (char *)to.text; print(*(char *volatile *)0x500);',
    );
    tree
      .edit('Makefile', '-nostdinc', '-fvar-tracking-assignments')
      .edit('Makefile', 'ASFLAGS =', 'ASFLAGS = -Wa,-divide');
    const system = await tree.build({ toolchain: 'portable' });
    assert.equal(bootTiny(system.bootImage), 'copied tiny 1 DEFAULT');
    assert.match(
      system.log,
      /rejects -Wa,-divide, -fvar-tracking-assignments[^]*%gs[^]*calls memcpy/,
    );
  });

  it('has stand-ins that agree with binutils', async () => {
    const { kernelElf = '' } = await sandbox.tree().build();
    const cwd = sandbox.folder;
    const call = (...args: string[]): ToolCall => ({
      program: '',
      cwd,
      args,
      run: () => assert.fail(),
    });
    const real = (tool: string, ...args: string[]): string =>
      execFileSync(tool, args, { cwd, encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } });
    const bytes = (name: string): Buffer => readFileSync(join(cwd, name));

    for (const only of [[], ['-j', '.text'], ['-R', '.data']]) {
      objcopy(call('-S', '-O', 'binary', ...only, kernelElf, 'ours'));
      real('objcopy', '-S', '-O', 'binary', ...only, kernelElf, 'theirs');
      assert.deepEqual(bytes('ours'), bytes('theirs'));
    }
    assert.equal(objdump(call('-t', kernelElf)).stdout, real('objdump', '-t', kernelElf));
    assert.equal(nm(call('-n', kernelElf)).stdout, real('nm', '-n', kernelElf));

    objcopy(call('--strip-debug', kernelElf, 'stripped'));
    assert.doesNotMatch(real('readelf', '-S', 'stripped'), /\.debug/);
    assert.equal(real('nm', 'stripped'), real('nm', kernelElf));
    assert.throws(
      () => objcopy(call('--redefine-sym', 'a=b', kernelElf)),
      /cannot do this \(--redefine-sym\)/,
    );
  });

  it('says what to install when there are no tools', async () => {
    const tree = sandbox.tree();
    process.env.PATH = join(sandbox.folder, 'bin');
    const { message } = await failureOf(tree.build());
    assert.equal(
      message,
      `Building needs GNU make and a C compiler for mkfs, which this machine lacks. ${hostAdvice()}`,
    );
    const doctor = cli(['doctor']);
    assert.equal(doctor.status, 1);
    assert.match(doctor.stdout, /^make +not found$/m);
    assert.ok(doctor.stdout.includes(hostAdvice()));
  });

  it('gives advice for each platform', () => {
    assert.match(hostAdvice('darwin'), /xcode-select --install/);
    assert.match(hostAdvice('win32'), /wsl --install/);
    assert.match(guestAdvice('darwin', 'arm64'), /brew install i686-elf-gcc/);
    assert.match(guestAdvice('linux', 'arm64'), /gcc-i686-linux-gnu/);
  });

  it("finds GNU make under the name gmake, where make is BSD's", async () => {
    symlinkSync(which('make'), join(sandbox.folder, 'bin/gmake'));
    sandbox.tool('make', 'echo "usage: make" >&2; exit 2');
    const { canBuild, text } = await checkSetup();
    assert.ok(canBuild);
    assert.match(
      text,
      /^make +GNU Make .*gmake\)$[^]*^Portable toolchain +clang \d+[^]*^Ready to build/m,
    );
  });
});
