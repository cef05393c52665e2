import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  bundledTree,
  describeTree,
  exportSystem,
  findTrees,
  resolveSource,
  resolveTree,
} from '../../src/build';
import { readSurvey } from '../../src/build/survey';
import { bootTiny, failureOf, useSandbox } from './sandbox';

describe('finding and reading trees', () => {
  const sandbox = useSandbox();

  it('finds a tree below a folder, and asks when there are several', () => {
    const first = sandbox.tree('course/hw1/xv6');
    sandbox.tree('course/hw1/xv6/backup');
    const course = join(sandbox.folder, 'course');
    assert.equal(resolveTree(course), first.path);
    const second = sandbox.tree('course/hw2');
    assert.deepEqual(findTrees(course), [second.path, first.path]);
    assert.throws(() => resolveTree(course), /several xv6 trees.*hw2, hw1\/xv6/);
    assert.throws(() => resolveTree(join(sandbox.folder, 'bin')), /not an xv6 folder/);
  });

  it('says that a RISC-V tree is for another machine', async () => {
    const tree = sandbox.tree().write('Makefile', 'QEMU = qemu-system-riscv64\nfs.img:\n');
    await assert.rejects(tree.build(), /RISC-V.*x86/);
  });

  it('reads the policies from each way of passing them', () => {
    const { policies, defaultPolicy, cpus } = describeTree(bundledTree());
    assert.deepEqual(
      [policies, defaultPolicy, cpus],
      [['DEFAULT', 'FCFS', 'SML', 'DML'], 'DEFAULT', 2],
    );
    const policiesOf = (rules: string, code: string, variable?: string): readonly string[] => {
      const tree = sandbox.tree().write('Makefile', `fs.img:\n${rules}`);
      return describeTree(tree.write('main.c', `scheduler (void)\n${code}`).path, variable)
        .policies;
    };
    assert.deepEqual(policiesOf('F = -D S_$(SCHEDFLAG)', '#ifdef S_RR\n#elif S_SML\n#if X'), [
      'SML',
      'RR',
    ]);
    assert.deepEqual(policiesOf('F = -DP=$(SCHEDFLAG)', '#if P == RR\n#elif P==MLFQ'), [
      'RR',
      'MLFQ',
    ]);
    const cases = 'switch (P) { case RR: switch (s) { case IDLE: } case PBS: } case X: (EDF == P)';
    assert.deepEqual(policiesOf('F = -DP=$(SCHEDFLAG)', cases), ['EDF', 'RR', 'PBS']);
    assert.deepEqual(policiesOf('F = -DP=$(SCHEDFLAG)', '#define DEFAULT 0\nif (P != FCFS)'), [
      'DEFAULT',
      'FCFS',
    ]);
    assert.deepEqual(policiesOf('SCHEDFLAG = RR\nifeq ($(SCHEDFLAG), PBS)', ''), ['PBS', 'RR']);
    assert.deepEqual(policiesOf('F = -D$(SCHEDFLAG)', '#define ON\n#if ON || FCFS || DEBUG'), [
      'FCFS',
    ]);
    assert.deepEqual(policiesOf('F = -D${POLICY}', '#ifdef PBS', 'POLICY'), ['PBS']);
    assert.deepEqual(policiesOf('# -D$(SCHEDFLAG)', '#ifdef FCFS'), []);
    assert.deepEqual(policiesOf('SCHEDFLAG = FCFS\nF = -D$(SCHEDFLAG)', ''), []);
  });

  it('does not show a tree under a policy that it lacks', async () => {
    const tree = sandbox.tree();
    const lacking = await tree.build({ schedFlag: 'SML' });
    assert.equal(lacking.schedFlag, undefined);
    assert.match(lacking.log, /no policy SML. Its SCHEDFLAG can be DEFAULT, FCFS, LOTTERY/);

    tree.edit('Makefile', /SCHEDFLAG/g, 'POLICY');
    const ignoring = await tree.build({ schedFlag: 'FCFS' });
    assert.deepEqual([ignoring.schedFlag, ignoring.policies], [undefined, []]);
    assert.match(ignoring.log, /ignores SCHEDFLAG/);
    const named = await tree.build({ schedFlag: 'LOTTERY', schedVariable: 'POLICY' });
    assert.deepEqual([named.schedFlag, bootTiny(named.bootImage)], ['LOTTERY', 'tiny 1 LOTTERY']);
    const unnamed = await tree.build({ makeVariables: { POLICY: 'LOTTERY' } });
    assert.deepEqual([unnamed.origin, unnamed.schedFlag], ['cache', undefined]);
  });

  it("keeps the tree's optimisation level unless asked for -Og", async () => {
    const tree = sandbox
      .tree()
      .extend('#ifndef __OPTIMIZE__\n#define print(text) print("o")\n#endif');
    tree.edit('Makefile', '-O1', '-O0');
    assert.equal(await tree.boot(), 'oooo');
    assert.equal(await tree.boot({ optimizeForDebugging: true }), 'tiny 1 DEFAULT');
  });

  it('passes variables to make as text', async () => {
    const tree = sandbox
      .tree()
      .edit('Makefile', './mkfs $@ README $(UPROGS)', "echo '$(NOTE)' > $@");
    const { fsImage } = await tree.build({ makeVariables: { NOTE: '$(shell echo no) a=b' } });
    assert.equal(readFileSync(fsImage, 'utf8'), '$(shell echo no) a=b\n');
    await assert.rejects(tree.build({ schedFlag: 'A; echo' }), /not the name of a policy/);
    await assert.rejects(
      tree.build({ makeVariables: { '--eval': 'x' } }),
      /not the name of a make variable/,
    );
  });

  it("reads the disks and CPUs from each form of QEMU's command line", () => {
    const stock = { bootImage: 'xv6.img', fsImage: 'fs.img', cpus: 2, memoryMegabytes: 512 };
    for (const options of [
      '-hdb fs.img xv6.img -smp 2 -m 512',
      '-drive file=fs.img,index=1,media=disk -drive file=xv6.img,index=0 -smp cpus=2,cores=1 -m 512',
      '-smp 2 -drive format=raw,file=xv6.img \\\n -drive file=fs.img --m 0.5G',
    ]) {
      assert.deepEqual(readSurvey(`dd of=other.img\nxv6-no-qemu ${options}\n`), stock);
    }
    assert.deepEqual(readSurvey('qemu -hda all.img'), {
      bootImage: 'all.img',
      fsImage: 'all.img',
      cpus: undefined,
      memoryMegabytes: undefined,
    });
  });

  it("reads each of QEMU's spellings of the memory size", () => {
    const sizes = {
      '-m 1g': 1024,
      '-m size=1.5G,slots=2,maxmem=4G': 1536,
      '-m slots=2,size=300,maxmem=4G': 300,
      '-m 300,slots=2,maxmem=4G': 300,
      '-m 64 -m "524288k"': 512,
      '-m 0x100': 256,
      '-M pc,memory.size=300M': 300,
      '-m 0': undefined,
      '-machine pc -monitor none': undefined,
    };
    for (const [options, megabytes] of Object.entries(sizes)) {
      assert.equal(readSurvey(`qemu ${options}`).memoryMegabytes, megabytes, options);
    }
  });

  it("keeps the memory size in the cache and an export, and finds it for the user's own make", async () => {
    const tree = sandbox.tree().edit('Makefile', '-smp', '-m $(MEMORY) -smp');
    tree.edit('Makefile', 'CPUS = 1', 'CPUS = 1\nMEMORY ?= 1G');
    await tree.build();
    const out = join(sandbox.folder, 'out');
    const cached = await tree.build();
    exportSystem(cached, out);
    execFileSync('make', { cwd: tree.path, stdio: 'ignore' });
    const systems = [
      cached,
      await tree.build({ build: false }),
      await tree.build({ tree: out, build: false }),
    ];
    assert.deepEqual(
      systems.map(({ memoryMegabytes }) => memoryMegabytes),
      [1024, 1024, 1024],
    );

    const manifest = join(out, 'xv6-workbench.json');
    writeFileSync(manifest, readFileSync(manifest, 'utf8').replace(/.*"memoryMegabytes".*/, ''));
    assert.equal((await tree.build({ tree: out, build: false })).memoryMegabytes, undefined);
  });

  for (const toolchain of ['system', 'portable'] as const) {
    it(`builds a tree of several folders and makefiles with the ${toolchain} toolchain`, async () => {
      const tree = sandbox.tree('project/src');
      for (const folder of ['kern', 'user', '../include']) mkdirSync(tree.file(folder));
      const moves = { 'screen.c': 'kern', 'hello.c': 'user', 'config.h': '../include' };
      for (const [name, to] of Object.entries(moves))
        renameSync(tree.file(name), tree.file(join(to, name)));
      symlinkSync('..', tree.file('kern/loop'));
      tree
        .edit('kern/screen.c', 'static', 'static int unused;\nstatic')
        .write('kern/Makefile', 'screen.o:\n\tgcc -m32 -Wall -c screen.c\n')
        .write(
          'user/rules.mk',
          'user/hello: user/hello.c\n\t$(CC) $(CFLAGS) -nostdlib -Wl,-s,-N,-e,main,--section-start=.text=0x1000 -o $@ $<\n',
        )
        .edit('Makefile', ' screen.o', ' kern/screen.o')
        .edit('Makefile', '= _hello', '= user/hello')
        .edit('Makefile', 'ASFLAGS =', 'ASFLAGS = -I../include')
        .edit('Makefile', /xv6\.img/g, 'disk.img')
        .edit(
          'Makefile',
          '.PRECIOUS',
          'include user/rules.mk\nkern/screen.o:\n\t$(MAKE) -C kern\n.PRECIOUS',
        );

      const system = await tree.build({ tree: join(tree.path, '..'), toolchain });
      assert.equal(bootTiny(system.bootImage), 'tiny 1 DEFAULT');
      assert.deepEqual(
        system.diagnostics.map(({ file }) => file),
        [tree.file('kern/screen.c')],
      );
      assert.equal(resolveSource(system, 'kern/screen.c'), tree.file('kern/screen.c'));
      const hello = system.programs.find(({ name }) => name === 'hello');
      assert.ok(hello && readFileSync(hello.elf).includes('.debug_line'));
      tree.edit('kern/screen.c', '*text++', '(*text++ & ~32)');
      assert.match(await tree.boot({ toolchain }), /^TINY/);
    });

    it(`puts errors on the user's lines with the ${toolchain} toolchain`, async () => {
      const tree = sandbox.tree().extend('void absent(void);', 'absent();');
      const errorsOf = async (): Promise<unknown[]> =>
        (await failureOf(tree.build({ toolchain }))).diagnostics
          .filter(({ severity }) => severity === 'error')
          .map(({ file, line, column }) => [file, line, column]);
      assert.deepEqual(await errorsOf(), [[tree.file('main.c'), 22, undefined]]);
      tree.edit('screen.c', '  while (*text)', '\twhile (nothing)');
      assert.deepEqual(await errorsOf(), [[tree.file('screen.c'), 5, 9]]);
      tree.edit('Makefile', '\tcat', '    cat');
      assert.deepEqual(await errorsOf(), [[tree.file('Makefile'), 19, undefined]]);
    });
  }

  it("finds what the user's own make left, even after the folder has moved", async () => {
    const tree = sandbox.tree();
    await assert.rejects(tree.build({ build: false }), /has no xv6\.img/);
    execFileSync('make', { cwd: tree.path, stdio: 'ignore' });
    const system = await tree.build({ build: false });
    assert.deepEqual(
      [system.kernelElf, system.bootElf, system.programs.map(({ name }) => name)],
      [tree.file('kernel'), tree.file('bootblock.o'), ['hello', 'initcode']],
    );
    assert.equal(resolveSource(system, '/home/someone/xv6/main.c'), tree.file('main.c'));
  });
});
