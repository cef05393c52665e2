import assert from 'node:assert/strict';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { exportSystem, prepareSystem } from '../../src/build';
import { MAX_ELF_BYTES } from '../../src/formats/elf/elf';
import { Image } from '../../src/symbols';
import type { DebugClient } from '../support/debug-client';
import { buildSystem } from '../support/guest';
import { scratchFolder } from '../support/scratch';
import { SPECIMEN, specimenTree, useSpecimens } from './specimen';

const SECTION_COUNT_OFFSET = 48;

function edit(path: string, change: (bytes: Buffer) => unknown): void {
  const bytes = readFileSync(path);
  change(bytes);
  writeFileSync(path, bytes);
}

/** Changes the bytes of one section of an ELF file. */
function editSection(path: string, name: string, change: (bytes: Buffer) => unknown): void {
  const section = Image.load('', path).elf.sections.find((each) => each.name === name);
  assert.ok(section, `${path} has no ${name}`);
  const { bytes } = section;
  edit(path, (file) => change(file.subarray(file.indexOf(bytes)).subarray(0, bytes.length)));
}

describe('damaged or missing symbols', () => {
  const specimens = useSpecimens();

  /** Boots images whose ELF files have been spoilt, to the prompt. */
  async function bootSpoilt(
    spoil: (kernel: string, specimen: string) => void,
  ): Promise<DebugClient> {
    const tree = scratchFolder();
    exportSystem(await buildSystem({ tree: specimenTree() }), tree);
    const { kernelElf = '', programs } = await prepareSystem({ tree, build: false });
    spoil(kernelElf, programs.find(({ name }) => name === 'specimen')?.elf ?? '');
    const client = await specimens.launch({ tree, build: false });
    client.tree = specimenTree();
    await client.shows('$');
    return client;
  }

  async function runsTheSpecimen(client: DebugClient): Promise<void> {
    await client.type('specimen\r');
    await client.shows('total 69');
    await client.go('pause');
    assert.ok((await client.stack()).length > 0);
    await client.go('stepIn', { granularity: 'instruction' });
  }

  it('says which file is cut short or too large, and runs without it', async () => {
    const client = await bootSpoilt((kernel, specimen) => {
      truncateSync(kernel, 50_000);
      truncateSync(specimen, MAX_ELF_BYTES + 1);
    });
    assert.match(client.output, /Cannot read symbols from .*kernel: the file is cut short/);
    assert.match(client.output, /specimen: the file is larger than the limit of 64 MB/);
    const [{ message }] = await client.breakAt('kernel/proc.c', 'void scheduler(');
    assert.match(message ?? '', /kernel's symbols could not be read/);
    await runsTheSpecimen(client);
  });

  it('says that a file is stripped, and how to mend that', async () => {
    const client = await bootSpoilt((...files) => {
      for (const file of files) edit(file, (bytes) => bytes.writeUInt32LE(0, SECTION_COUNT_OFFSET));
    });
    assert.match(client.output, /kernel has no debug information. Compile it with -g/);
    const [{ message }] = await client.breakAt(SPECIMEN, 'twice: begins');
    assert.match(message ?? '', /no usable debug information in kernel, .*specimen/);
    const [named, bare] = await client.breakIn('specimen:main', 'twice');
    assert.match(named.message ?? '', /^specimen is stripped/);
    assert.match(bare.message ?? '', /Stripped files could not be searched: kernel, specimen/);
    await runsTheSpecimen(client);
  });

  it('says that debug information is damaged, and still has functions', async () => {
    const client = await bootSpoilt((kernel) =>
      editSection(kernel, '.debug_abbrev', (bytes) => bytes.fill(0xff, 100)),
    );
    assert.match(client.output, /The debug information of kernel is damaged/);
    await client.breakIn('sys_fork');
    await client.type('echo\r');
    await client.stopped();
    assert.match((await client.functions()).join(), /^sys_fork,syscall,trap,.*,fork,.*main$/);
  });

  it('says which files are stale', async () => {
    const client = await bootSpoilt((...files) => {
      for (const file of files) editSection(file, '.text', (bytes) => bytes.fill(0x90, 200, 210));
    });
    assert.match(client.output, /The ELF file of kernel, specimen is stale/);
    await runsTheSpecimen(client);
  });

  it('falls back to a thread for each CPU in a kernel that it does not know, and says so', async () => {
    const client = await bootSpoilt((kernel) =>
      editSection(kernel, '.debug_str', (bytes) =>
        bytes.write('kstock', bytes.indexOf('kstack\0')),
      ),
    );
    assert.match(client.output, /its struct proc has no "kstack". Each CPU is one thread/);
    await client.breakAt(SPECIMEN, 'wander: sleeps');
    await client.type('specimen crowd\r');
    await client.stopped();
    assert.deepEqual(
      (await client.threads()).map(({ name }) => name),
      ['CPU 0', 'CPU 1'],
    );
    await client.breakAt(SPECIMEN);
    const pid = await client.evaluate('pid');
    assert.match((await client.walk('next'))[0], /^specimen.c wander: for/);
    assert.equal(await client.evaluate('pid'), pid);
  });
});
