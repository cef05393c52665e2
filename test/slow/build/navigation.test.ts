/** A real clangd judges the compile commands. */

import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundledTree, type CompileCommand, compileCommands } from '../../../src/build';
import { clangdSettings } from '../../../src/extension/navigation/dialects';
import { useSandbox } from '../../build/sandbox';
import { Clangd } from './clangd';

describe('Go to Definition with clangd', () => {
  const sandbox = useSandbox();
  const servers: Clangd[] = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));

  async function start(commands: readonly CompileCommand[]): Promise<Clangd> {
    const clangd = new Clangd(join(sandbox.folder, 'clangd'));
    servers.push(clangd);
    await clangd.start(clangdSettings(commands));
    return clangd;
  }

  async function errorsIn(clangd: Clangd, commands: readonly CompileCommand[]): Promise<string[]> {
    const errors: string[] = [];
    for (const { file } of commands) errors.push(...(await clangd.open(file)));
    return errors;
  }

  it('shows no error in any file of the bundled system', async () => {
    const commands = await compileCommands({ tree: bundledTree(), schedFlag: 'DML' });
    assert.ok(commands.length > 100);
    assert.deepEqual(await errorsIn(await start(commands), commands), []);
  });

  it("reads a tree with older idioms under the chosen policy, and leaves the user's folder alone", async () => {
    const tree = sandbox
      .tree('my xv6')
      .write('include/types.h', 'typedef unsigned int uint;\n')
      .write('proc.h', 'struct proc { uint pid; };\nextern struct proc *proc asm("%gs:4");\n')
      .write('fcfs.h', 'static inline uint oldest(void) { return proc->pid; }\n')
      .write('unlisted.c', '#include "types.h"\nuint later;\n')
      .edit('Makefile', '-O1', '-O1 -I $(CURDIR)/include -fno-tree-pre -fconserve-stack')
      .edit('Makefile', '.PRECIOUS', 'main.o: made.h\nmade.h:\n\techo "enum { MADE };" > $@\n#')
      .extend(
        ['types.h', 'made.h', 'proc.h'].map((name) => `#include "${name}"\n`).join('') +
          '#ifdef FCFS\n#include "fcfs.h"\nuint pick(void) { return oldest() + MADE; }\n#endif\n' +
          '_Static_assert(sizeof(void *) == 4, "the guest is 32-bit");',
      );
    mkdirSync(tree.file('.git'));
    const before = tree.snapshot();
    const main = tree.file('main.c');
    assert.notDeepEqual(await (await start([])).open(main), []);

    const commands = await compileCommands({ tree: tree.path, schedFlag: 'FCFS' });
    const clangd = await start(commands);
    assert.deepEqual(await clangd.open(main), []);
    assert.equal(await clangd.definitionOf(main, 'oldest()'), tree.file('fcfs.h'));
    // screen.c is not open, so this waits for the index.
    while ((await clangd.definitionOf(main, 'print(edition)')) !== tree.file('screen.c')) {
      await sleep(100);
    }
    const others = commands.filter(({ file }) => file !== main);
    assert.ok(others.some(({ file }) => file === tree.file('unlisted.c')));
    assert.deepEqual(await errorsIn(clangd, others), []);
    assert.deepEqual(tree.snapshot(), before);
  });

  it('shows the true error of a tree that does not build, and no other', async () => {
    const tree = sandbox.tree().extend('#ifdef DEFAULT\nint broken = oops;\n#endif');
    const commands = await compileCommands({ tree: tree.path });
    assert.deepEqual(await errorsIn(await start(commands), commands), [
      `${tree.file('main.c')}: Use of undeclared identifier 'oops'`,
    ]);
  });
});
