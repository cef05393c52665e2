/** A build that cannot work says why, at the line where the cause is. */

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { relative } from 'node:path';
import { useDebugClients } from '../support/debug-client';
import { bootTiny, failureOf, type Tree, useSandbox, which } from './sandbox';

async function errorsOf(tree: Tree): Promise<string[]> {
  const { diagnostics } = await failureOf(tree.build());
  return diagnostics
    .filter(({ severity }) => severity === 'error')
    .map(({ file = '', line, message }) => `${relative(tree.path, file)}:${line}: ${message}`);
}

describe('explaining a build', () => {
  const sandbox = useSandbox();
  const newClient = useDebugClients();

  it('names CMake and --no-build, and boots images that CMake left in several folders', async () => {
    const tree = sandbox.tree();
    const { bootImage, fsImage } = await tree.build();
    mkdirSync(tree.file('build/user'), { recursive: true });
    copyFileSync(bootImage, tree.file('build/xv6.img'));
    copyFileSync(fsImage, tree.file('build/user/fs.img'));
    tree.write('CMakeLists.txt', 'project(os C ASM)\n').extend('oops');
    assert.doesNotMatch((await failureOf(tree.build())).message, /CMake/);

    tree.write('Makefile', 'xv6.img: old.S\n\ttrue\nfs.img: old.c\n\ttrue\n');
    await assert.rejects(tree.build(), /CMake.*--no-build/);
    rmSync(tree.file('Makefile'));
    await assert.rejects(tree.build(), /CMake.*--no-build/);
    tree.write('build/Makefile', `fs.img:\n\ttouch ${tree.file('build/written')}\n`);
    tree.write('build/CMakeCache.txt', '').write('build/CMakeFiles/progress.marks', '');
    await assert.rejects(tree.build(), /CMake.*--no-build/);
    rmSync(tree.file('build/Makefile'));

    for (const folder of [tree.path, tree.file('build')]) {
      const system = await tree.build({ tree: folder, build: false });
      assert.deepEqual(
        [bootTiny(system.bootImage), system.fsImage],
        ['tiny 1 DEFAULT', tree.file('build/user/fs.img')],
      );
    }
  });

  for (const toolchain of ['system', 'portable'] as const) {
    it(`links without the flags that the ${toolchain} linker refuses`, async () => {
      const flags = '-nodefaultlibs -m32 -fno-pic --no-such-flag -Wl,--defsym,given=7';
      const tree = sandbox.tree().edit('Makefile', 'LDFLAGS = ', `LDFLAGS = ${flags} `);
      const system = await tree
        .extend('extern char given[];\nchar *kept = given;')
        .build({ toolchain });
      assert.equal(bootTiny(system.bootImage), 'tiny 1 DEFAULT');
      assert.match(system.log, /Adjusted: this linker rejects --no-such-flag, .*-m32/);
    });
  }

  it('says that the boot sector is not signed, also with --no-build', async () => {
    const tree = sandbox.tree().edit('Makefile', './sign.sh $@', 'truncate -s 512 $@');
    assert.match((await failureOf(tree.build())).message, /the boot sector is not signed/);
    execFileSync('make', { cwd: tree.path, stdio: 'ignore' });
    await assert.rejects(tree.build({ build: false }), /the boot sector is not signed/);
  });

  it('says that a tree is 64-bit, but not for its mkfs alone', async () => {
    const tree = sandbox.tree().edit('Makefile', 'gcc -Wall', 'gcc -m64 -fno-builtin -Wall');
    assert.equal(await tree.edit('Makefile', '= -m32', '= -m64 -m32').boot(), 'tiny 1 DEFAULT');
    tree.edit('Makefile', '-m64 -m32', '-m64');
    assert.match((await failureOf(tree.build())).message, /is a 64-bit xv6.*only the 32-bit/);
  });

  it('reads errors whatever colour, format, width or language they are asked for in', async () => {
    // As a compiler that colours by default, and has a German catalogue.
    const gcc = `exec ${which('gcc')} -fdiagnostics-color=always "$@"`;
    sandbox.tool('gcc', `[ "$LC_ALL" = C ] || { echo Fehler >&2; exit 1; }\n${gcc}`);
    const flags = '-fdiagnostics-color=always -fdiagnostics-format=json -fmessage-length=20';
    const tree = sandbox.tree().extend('', 'oops = 1;');
    tree.edit('Makefile', 'CFLAGS = ', `export LC_ALL = de_DE.UTF-8\nCFLAGS = ${flags} `);
    assert.deepEqual(await errorsOf(tree), [
      "main.c:22: 'oops' undeclared (first use in this function)",
    ]);
  });

  it('reports a slip in a header, and not the errors that follow from it', async () => {
    const tree = sandbox.tree().write('types.h', 'typedef int number;\n');
    const includes = '#include "user.h"\n#include "types.h"\n';
    for (const name of ['hello.c', 'screen.c']) tree.write(name, includes + tree.read(name));
    tree.write('user.h', 'int first(void);\nint second(void)\nint third(void);\n');
    assert.deepEqual(await errorsOf(tree), ["user.h:2: expected ';' after this declaration"]);

    tree.write('user.h', '#ifndef USER\nstruct stat {\n  int size;\n} // of a file\n#endif\n');
    assert.deepEqual(await errorsOf(tree), ["user.h:4: expected ';' after this '}'"]);

    tree.write('user.h', 'struct stat {\n  int size\n  int type;\n};\n');
    tree.edit('hello.c', 'return 0', 'struct stat s;\n  return s.type');
    // An error of its own, in a file that does not include the header, still shows.
    const errors = await errorsOf(tree.extend('', 'oops = 1;'));
    assert.deepEqual(
      errors.map((error) => error.split(' ')[0]),
      ['user.h:3:', 'main.c:22:'],
    );
  });

  it("points at the Makefile's line for a program with no source, and says where that goes", async () => {
    const tree = sandbox.tree().edit('Makefile', '= _hello', '= _hello\\\n\t_absent\\\n\t_Typo');
    assert.deepEqual(await errorsOf(tree.write('typo.c', '')), [
      'Makefile:15: The Makefile lists absent, but there is no absent.c. Add that file, or take the name out.',
      'Makefile:16: The Makefile lists Typo, but there is no Typo.c. Did you mean typo.c?',
    ]);

    mkdirSync(tree.file('user'));
    renameSync(tree.file('hello.c'), tree.file('user/hello.c'));
    const rules = 'obj/%.o: user/%.c\n\tmkdir -p obj; $(CC) $(CFLAGS) -c -o $@ $<\n';
    tree.edit('Makefile', '_%: %.o', `${rules}$(UPROGS): _%: obj/%.o`).extend('', 'oops = 1;');
    const errors = await errorsOf(tree);
    assert.match(errors[0], /^main\.c:22/);
    assert.match(errors[1], /^Makefile:15: .* there is no user\/absent\.c\./);
  });

  it('keeps DWARF for the debugger from a Makefile that asks for STABS and strips', async () => {
    const tree = sandbox
      .tree()
      .edit('Makefile', ' -g ', ' -gstabs ')
      .edit('Makefile', '-b binary initcode', '-b binary initcode\n\t$(OBJCOPY) --strip-debug $@')
      .edit('Makefile', '-Ttext 0 -o $@ $^', '-Ttext 0 -o $@ $^\n\tstrip $@');
    const { kernelElf = '', programs } = await tree.build();
    const hello = programs.find(({ name }) => name === 'hello')?.elf ?? '';
    assert.deepEqual(
      [kernelElf, hello].map((elf) => readFileSync(elf).includes('.debug_line')),
      [true, true],
    );
  });

  it("names STABS, and not a lack of -g, in what the user's own make left", async () => {
    // Newer compilers have no -gstabs, but the assembler still has.
    const tree = sandbox.tree().edit('Makefile', ' -g ', ' ');
    tree.edit('Makefile', 'ASFLAGS = ', 'ASFLAGS = -Wa,--gstabs ');
    execFileSync('make', { cwd: tree.path, stdio: 'ignore' });
    const client = await newClient().launch({ tree: tree.path, build: false });
    assert.match(client.output, /The debug information of .*kernel.* is STABS/);
    assert.doesNotMatch(client.output, /Compile it with -g/);
  });
});
