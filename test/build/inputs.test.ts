/** Inputs that make does not know of, or that a plain copy of the tree would lack. */

import assert from 'node:assert/strict';
import { readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { type BuiltSystem, changedInputs } from '../../src/build';
import { bootTiny, failureOf, type Tree, useSandbox } from './sandbox';

const diskOf = ({ fsImage }: BuiltSystem): string => readFileSync(fsImage, 'latin1');

const putOnDisk = (tree: Tree, words: string): Tree =>
  tree.edit('Makefile', './mkfs $@ README', `./mkfs $@ README ${words}`);

describe('the inputs of a build', () => {
  const sandbox = useSandbox();

  it('follows a header included by absolute path, there and back, and in a twin tree', async () => {
    const course = sandbox.tree('course files');
    const include = (tree: Tree): Tree =>
      tree.edit('start.S', '"config.h"', `"${course.file('config.h')}"`);
    const tree = include(sandbox.tree());
    const first = await tree.build();
    assert.equal((await tree.build()).origin, 'cache');

    course.edit('config.h', '49', '50');
    assert.deepEqual(changedInputs(first.inputs), [course.file('config.h')]);
    assert.equal(await include(sandbox.tree('twin')).boot(), 'tiny 2 DEFAULT');
    assert.equal(await tree.boot(), 'tiny 2 DEFAULT');

    course.edit('config.h', '50', '49');
    const back = await tree.build();
    assert.deepEqual([back.origin, bootTiny(back.bootImage)], ['cache', 'tiny 1 DEFAULT']);

    course.write('config.h', '#error not yet\n');
    const { diagnostics } = await failureOf(tree.build());
    assert.equal(diagnostics[0].file, course.file('config.h'));
  });

  it('follows a file that only a recipe names, be it data or code', async () => {
    const tree = putOnDisk(sandbox.tree().write('input.txt', 'old'), 'input.txt screen.c');
    assert.match(diskOf(await tree.build()), /old/);
    assert.match(diskOf(await tree.write('input.txt', 'new').build()), /new/);
    tree.edit('screen.c', 'static', '// remark\nstatic');
    assert.match(diskOf(await tree.build()), /remark/);
  });

  it('follows a product that a recipe uses but does not depend on', async () => {
    const tree = sandbox.tree().edit('Makefile', 'xv6.img: bootblock ', 'xv6.img: bootblock | ');
    await tree.build();
    assert.equal(await tree.edit('main.c', '"tiny "', '"mini "').boot(), 'mini 1 DEFAULT');
  });

  it('follows an include that a macro names, and a header that a script reads', async () => {
    const tree = putOnDisk(sandbox.tree(), '; sh append.sh')
      .write('append.sh', 'cat motto.h >> fs.img\n')
      .write('motto.h', '// old')
      .edit('start.S', '#include "config.h"', '#define CONFIG "config.h"\n#include CONFIG');
    await tree.build();
    assert.equal(await tree.edit('config.h', '49', '50').boot(), 'tiny 2 DEFAULT');
    assert.match(diskOf(await tree.write('motto.h', '// new').build()), /new$/);
  });

  it('copies what the build names from hidden folders, links, large files and above', async () => {
    const other = sandbox.tree('other').write('linked', 'LINKED').write('up.h', '// nothing\n');
    const tree = putOnDisk(sandbox.tree(), '.data/hidden link files/*')
      .write('.data/hidden', 'HIDDEN')
      .write('files/paper.pdf', 'PAPER')
      .write('large.bin', '7'.repeat(3 << 20))
      .edit('start.S', '.byte EDITION, 0', '.incbin "large.bin", 0, 1\n.byte 0')
      .edit('start.S', '"config.h"', '"../other/up.h"');
    symlinkSync(other.file('linked'), tree.file('link'));
    const first = await tree.build();
    assert.match(diskOf(first), /HIDDENLINKEDPAPER/);
    assert.equal(bootTiny(first.bootImage), 'tiny 7 DEFAULT');

    other.write('linked', 'CHANGED');
    const second = await tree.write('large.bin', '8'.repeat(3 << 20)).build();
    assert.match(diskOf(second), /HIDDENCHANGEDPAPER/);
    assert.equal(bootTiny(second.bootImage), 'tiny 8 DEFAULT');
  });

  it("follows absolute paths in recipes, makefiles and `.incbin`, and make's environment", async () => {
    const course = sandbox.tree('course').write('files/a', 'A').write('digit', '7');
    course.write('rules.mk', 'WORD = one\n');
    const tree = putOnDisk(sandbox.tree(), `${course.file('files')}/*; echo $(WORD)$(MOTTO) >> $@`)
      .edit('Makefile', '-T kernel.ld', `-L${course.file('scripts')} -T kernel.ld`)
      .edit('Makefile', '-include', `include ${course.file('rules.mk')}\n-include`)
      .edit('start.S', '.byte EDITION', `.incbin "${course.file('digit')}"\n.byte 0`);
    const first = await tree.build();
    assert.equal((await tree.build()).origin, 'cache');

    course.write('files/b', 'B').write('digit', '8').write('rules.mk', 'WORD = two\n');
    course.write('scripts/more.ld', '');
    const changed = ['digit', 'files', 'rules.mk', 'scripts'].map((name) => course.file(name));
    assert.deepEqual(changedInputs(first.inputs).sort(), changed);
    const second = await tree.build();
    assert.match(diskOf(second), /ABtwo /);
    assert.equal(bootTiny(second.bootImage), 'tiny 8 DEFAULT');

    process.env.MOTTO = 'fold';
    try {
      assert.match(diskOf(await tree.build()), /twofold /);
    } finally {
      delete process.env.MOTTO;
    }
  });

  it("renews a generated file that the user's own make left, when make would", async () => {
    const tree = sandbox.tree().write('edition.txt', '#define EDITION 50\n');
    tree.edit('Makefile', '-include', 'start.o: config.h\nconfig.h: edition.txt\n\tcp $< $@\n#');
    utimesSync(tree.file('config.h'), 1, 1);
    assert.equal(await tree.boot(), 'tiny 2 DEFAULT');
  });

  it('takes no notice of notes, nor of an edit that was undone', async () => {
    const tree = sandbox.tree().write('notes.txt', 'one').write('unused.c', '');
    const { inputs } = await tree.build();
    tree.write('notes.txt', 'two').write('unused.c', 'int a;');
    tree.edit('main.c', 'tiny', 'mini').edit('kernel.ld', /$/, '\n').write('README', 'mine');
    const changed = ['README', 'kernel.ld', 'main.c'].map((name) => tree.file(name));
    assert.deepEqual(changedInputs(inputs).sort(), changed);

    const twin = sandbox.tree('twin');
    for (const name of ['README', 'kernel.ld', 'main.c']) tree.write(name, twin.read(name));
    assert.deepEqual(changedInputs(inputs), []);
    assert.deepEqual((await tree.build()).steps.slice(1), []);
  });
});
