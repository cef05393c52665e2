import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cleanTree, resolveSource } from '../../src/build';
import { useDebugClients } from '../support/debug-client';
import { bootTiny, type Tree, useSandbox } from './sandbox';

const MARK = '\ufeff';
/** Each writes a text, in which § stands for a word in the author's language. */
const ENCODINGS: Readonly<Record<string, (text: string) => Buffer>> = {
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'CR alone': (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'a byte-order mark': (text) => Buffer.from(MARK + text),
  'UTF-16 and CRLF': (text) => Buffer.from(MARK + text.replaceAll('\n', '\r\n'), 'utf16le'),
  'Windows-1255': (text) => Buffer.from(text.replaceAll('§', '\xf9\xec\xe5\xed'), 'latin1'),
  'Shift JIS, where a letter ends in a backslash': (text) =>
    Buffer.from(text.replaceAll('§', '\x94\x5c'), 'latin1'),
};

describe('sources as other systems save them', () => {
  const newClient = useDebugClients();
  const sandbox = useSandbox();
  const commented = (name: string): Tree =>
    sandbox.tree(name).extend('// §\nstatic int unused;').edit('Makefile', 'OBJS =', '# §\nOBJS =');

  it('give the same images, under any path, with warnings on the same lines', async () => {
    const plain = commented('plain');
    const expected = await plain.build();
    const [boot, fs] = [expected.bootImage, expected.fsImage].map((image) => readFileSync(image));
    assert.equal(bootTiny(expected.bootImage), 'tiny 1 DEFAULT');
    await cleanTree(plain.path);
    process.env.XV6_WORKBENCH_CACHE = join(sandbox.folder, 'cache of "Zoë": 1');

    for (const [encoding, encode] of Object.entries(ENCODINGS)) {
      const tree = commented(`${encoding}: it's "$HOME" #1 100% שלום é`);
      for (const name of readdirSync(tree.path))
        if (name !== 'README') tree.write(name, encode(tree.read(name)));
      const system = await tree.build();
      assert.equal(system.origin, 'make', encoding);
      assert.ok(
        readFileSync(system.bootImage).equals(boot) && readFileSync(system.fsImage).equals(fs),
        encoding,
      );
      assert.deepEqual(
        system.diagnostics.map(({ file, line }) => [file, line]),
        [[tree.file('main.c'), 19]],
        encoding,
      );
      assert.equal(resolveSource(system, './main.c'), tree.file('main.c'));
      await cleanTree(tree.path);
    }
  });

  it("stop at breakpoints on the lines of the user's file", async () => {
    const tree = commented('it\'s "שלום" é').edit('Makefile', '-O1', '-O0');
    const line = tree.read('main.c').split('\n').indexOf('  print(edition);') + 1;
    tree.write('main.c', ENCODINGS['UTF-16 and CRLF'](tree.read('main.c')));
    const client = await newClient().launch({ tree: tree.path });
    const source = { path: tree.file('main.c') };
    await client.request('setBreakpoints', { source, breakpoints: [{ line }] });
    assert.equal((await client.start()).reason, 'breakpoint');
    const [top] = await client.stack();
    assert.deepEqual([top.name, top.source?.path, top.line], ['main', source.path, line]);
  });
});
